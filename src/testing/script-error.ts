import { errorAsJson, X25Error, type X25ErrorCode } from '../base/errors';
import { describeMessage } from '../trace/message';
import type { TraceRecord } from '../trace/record';
import { spellBytes } from './data-matcher';

const MOST_RECORDS_SHOWN = 40;
export const EXCHANGE_HEADING = 'The exchange so far:';

/** In words, and then in hex, since two messages can differ where the words do not. */
export function spellMessage(record: Pick<TraceRecord, 'bytes' | 'carries' | 'linkModulo'>): string {
  const { bytes, carries, linkModulo } = record;
  return `${describeMessage(bytes, carries, { linkModulo })}  [${spellBytes(bytes)}]`;
}

/** The end of an exchange, or the part that ends `following` messages after the marked one. */
export function spellExchange(exchange: readonly TraceRecord[], marked?: TraceRecord, following = 5): string {
  if (exchange.length === 0) return `${EXCHANGE_HEADING}\n  (nothing yet)`;
  const end = marked ? Math.min(exchange.lastIndexOf(marked) + 1 + following, exchange.length) : exchange.length;
  const start = Math.max(0, end - MOST_RECORDS_SHOWN);
  const origin = exchange[0]?.time ?? 0;
  const lines = exchange.slice(start, end).map((record) => {
    const time = `${Math.round(record.time - origin)} ms`.padStart(10);
    const arrow = record.direction === 'sent' ? 'line -> peer' : 'line <- peer';
    return `${record === marked ? '>' : ' '} ${time}  ${arrow}  ${spellMessage(record)}`;
  });
  if (start > 0) lines.unshift(`  (${start} earlier)`);
  if (end < exchange.length) lines.push(`  (${exchange.length - end} later)`);
  return [EXCHANGE_HEADING, ...lines].join('\n');
}

/** The line did not do what a test or a replayed trace expected. The message ends with the exchange so far. */
export class ScriptError extends Error {
  override readonly name: string = 'ScriptError';
  /** What the script expected, in words. */
  readonly expected: string;
  /** What the line sent, in words, or `'nothing'`. */
  readonly received: string;
  /** If a `TestPeer`'s own request failed, such as a call that was refused: the code of that error. */
  declare readonly code?: X25ErrorCode;
  /** The cause octet of the Clear that failed such a request. */
  declare readonly clearCause?: number;
  /** The diagnostic of that Clear, or of a Reset. */
  declare readonly diagnostic?: number;

  constructor(
    problem: string,
    expected: string,
    received: TraceRecord | string | undefined,
    exchange: readonly TraceRecord[],
  ) {
    const message = typeof received === 'object' ? received : undefined;
    const got = message ? spellMessage(message) : String(received ?? 'nothing');
    super([problem, `  expected: ${expected}`, `  received: ${got}`, spellExchange(exchange, message)].join('\n'));
    this.expected = expected;
    this.received = got;
  }

  /** For `JSON.stringify`: the error's fields and its message. */
  toJSON(): Record<string, unknown> {
    return errorAsJson(this);
  }
}

/**
 * Gives the kit's failures in `work` the stack of whoever called `entry`. They are made later, in a timer or a promise,
 * where the stack no longer says which line of the test was waiting.
 */
export function fromCaller<T>(
  entry: (...args: never[]) => unknown,
  work: () => Promise<T>,
  isOurs: (error: Error) => boolean = (error) => error instanceof ScriptError || error instanceof X25Error,
): Promise<T> {
  const site = new Error();
  Reflect.get(Error, 'captureStackTrace')?.(site, entry);
  return work().catch((error: Error) => {
    if (isOurs(error)) error.stack = `${error.name}: ${error.message}\n${site.stack?.replace(/^Error.*\n/, '')}`;
    throw error;
  });
}
