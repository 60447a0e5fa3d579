import type { Buffer } from 'buffer';
import { show } from './values';

export { kindOf, show } from './values';

/** What went wrong, as a name that stays the same from release to release. */
export type X25ErrorCode =
  /** An option or argument is of the wrong kind or out of range. */
  | 'X25_INVALID_ARGUMENT'
  /** The request does not fit the state, such as `send` after `end`. */
  | 'X25_INVALID_STATE'
  /** Bytes or text could not be decoded. For a packet, `diagnostic` is the code to answer with. */
  | 'X25_MALFORMED'
  /** The call was refused or cleared. See `clearCause` and `diagnostic`. */
  | 'X25_CLEARED'
  /** The circuit was reset, and data may be lost. See `resetCause` and `diagnostic`. */
  | 'X25_RESET'
  /** The packet layer restarted, which ends every call and resets every PVC. */
  | 'X25_RESTARTED'
  /** The transport or the link under the line is down. */
  | 'X25_LINE_DOWN'
  /** The line is stopped or stopping. */
  | 'X25_STOPPED'
  /** The peer did not answer within its time limit and retries. */
  | 'X25_TIMEOUT'
  /** Every channel that could carry the call is in use. */
  | 'X25_NO_CHANNEL'
  /** A PVC is unusable, because its reset was never confirmed. */
  | 'X25_OUT_OF_ORDER'
  /** A record was longer than `maxRecordSize`. */
  | 'X25_RECORD_TOO_LONG'
  /** A queue passed its stated limit. */
  | 'X25_LIMIT_EXCEEDED'
  /** A transport could not reach its peer, or lost it. */
  | 'X25_TRANSPORT'
  /** Data that had been accepted for sending could not be delivered. */
  | 'X25_DATA_LOST';

export interface X25ErrorDetails {
  clearCause?: number | undefined;
  resetCause?: number | undefined;
  restartCause?: number | undefined;
  diagnostic?: number | undefined;
  offset?: number | undefined;
  userData?: Buffer | undefined;
  cause?: unknown;
}

/** Every error of the codecs, the transports and the direct API. Branch on `code`; the message is for people. */
export class X25Error extends Error {
  override readonly name: string = 'X25Error';
  readonly code: X25ErrorCode;
  /** The cause octet of the Clear that ended the call. */
  declare readonly clearCause?: number;
  /** The cause octet of the Reset. */
  declare readonly resetCause?: number;
  /** The cause octet of the Restart. */
  declare readonly restartCause?: number;
  /** The X.25 diagnostic code that was sent or received, or that bad bytes call for. */
  declare readonly diagnostic?: number;
  /** Where in the input decoding failed, in bytes from its start. */
  declare readonly offset?: number;
  /** The user data of the peer's Clear, on a fast select call. */
  declare readonly userData?: Buffer;

  constructor(code: X25ErrorCode, message: string, { cause, ...facts }: X25ErrorDetails = {}) {
    super(message, cause === undefined ? undefined : { cause });
    this.code = code;
    for (const [name, value] of Object.entries(facts)) if (value !== undefined) Reflect.set(this, name, value);
  }

  /** For `JSON.stringify`: the error's fields, its message, and the name, message and code of its cause. */
  toJSON(): Record<string, unknown> {
    return errorAsJson(this);
  }
}

/** Tests the value's shape. `instanceof` fails for an error from another realm, such as Node's own under Jest. */
export function isError(value: unknown): value is Error {
  return value instanceof Error || ['name', 'message'].every((key) => typeof field(value, key) === 'string');
}

/** JavaScript can throw anything; reasons are always errors. */
export function toError(thrown: unknown): Error {
  if (isError(thrown)) return thrown;
  return new Error(show(field(thrown, 'message') ?? field(thrown, 'code') ?? thrown), { cause: thrown });
}

/** The errors that are being turned into JSON now. A field of one may lead back to it. */
const converting = new Set<Error>();

/** What an error's `toJSON` returns. `JSON.stringify` accepts it, whatever properties were added to the error. */
export function errorAsJson(error: Error): Record<string, unknown> {
  if (converting.has(error)) return jsonFields(error, ['name', 'message', 'code']);
  converting.add(error);
  const json = jsonFields(error, [...Object.keys(error), 'message']);
  if (error.cause !== undefined) json.cause = jsonFields(toError(error.cause), ['name', 'message', 'code']);
  converting.delete(error);
  return json;
}

function jsonFields(error: Error, keys: readonly string[]): Record<string, unknown> {
  const json: Record<string, unknown> = {};
  for (const key of keys) {
    const value = field(error, key);
    try {
      if (value !== undefined) json[key] = JSON.parse(JSON.stringify(value));
    } catch {
      // JSON has no form for a BigInt, a function, or an object that contains itself.
      json[key] = show(value);
    }
  }
  return json;
}

/** A property of any value. A getter that throws counts as absent, so that reporting one error never causes another. */
function field(value: unknown, key: string): unknown {
  try {
    return Object(value)[key];
  } catch {
    return undefined;
  }
}
