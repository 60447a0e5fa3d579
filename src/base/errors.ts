import type { Buffer } from 'buffer';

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
    Object.assign(this, Object.fromEntries(Object.entries(facts).filter(([, value]) => value !== undefined)));
  }
}

/** JavaScript can throw anything; reasons are always errors. */
export function toError(thrown: unknown): Error {
  return thrown instanceof Error ? thrown : new Error(show(thrown), { cause: thrown });
}

const LONGEST_SHOWN = 200;

/** A user's value as it should appear in a message: quoted, escaped and short. */
export function show(value: unknown): string {
  const text = spell(value);
  return text.length > LONGEST_SHOWN ? `${text.slice(0, LONGEST_SHOWN)}...` : text;
}

function spell(value: unknown): string {
  if (value instanceof Uint8Array) return `${value.length} bytes`;
  if (typeof value === 'function') return 'a function';
  if (typeof value !== 'string' && typeof value !== 'object') return String(value);
  try {
    // JSON leaves DEL and the C1 controls alone, and a terminal would obey them.
    return JSON.stringify(value).replace(/[\u007f-\u009f]/g, (c) => `\\u00${c.charCodeAt(0).toString(16)}`);
  } catch {
    return 'an object';
  }
}
