import type { Buffer } from 'buffer';
import { ignore, isThenable } from '../base/async';
import { copyOf, NO_BYTES } from '../base/bytes';
import {
  checkBoolean,
  checkBytes,
  checkClock,
  checkInteger,
  checkKeys,
  checkMilliseconds,
  checkOneOf,
} from '../base/check';
import type { Clock } from '../base/clock';
import { LONGEST_FIELD } from './messages';
import type { QllcRole } from './state-table';

/** For `new QllcLink()`. Times are in milliseconds. */
export interface QllcOptions {
  /** The two ends of a link need different roles. Either may have placed the call. */
  role: QllcRole;
  /** The field with which to answer a QXID, or a function from the peer's field to ours. Empty by default. */
  xid?: Uint8Array | ((theirs: Buffer) => Uint8Array) | undefined;
  /** Whether a secondary agrees to a QSM, or a function that decides each time. True by default. */
  accept?: boolean | (() => boolean) | undefined;
  /** How long a command waits for its answer, in milliseconds. 30 s by default. */
  timeout?: number | undefined;
  /** How often an unanswered command is repeated before the circuit is cleared. 3 by default. */
  retries?: number | undefined;
  /** The clock of the circuit's line by default. */
  clock?: Clock | undefined;
}

export interface QllcSettings {
  readonly role: QllcRole;
  readonly timeout: number;
  readonly retries: number;
  readonly clock: Clock | undefined;
  xid(theirs: Buffer): Uint8Array;
  accept(): boolean;
}

export function checkField(name: string, field: unknown): Uint8Array {
  return checkBytes(name, field, 0, LONGEST_FIELD);
}

/** The promise of an async function is refused, and must not end the process if it rejects as well. */
function atOnce(result: unknown): unknown {
  if (isThenable(result)) result.then(undefined, ignore);
  return result;
}

export function resolveOptions(options: QllcOptions): QllcSettings {
  checkKeys('QllcLink options', options, ['role', 'xid', 'accept', 'timeout', 'retries', 'clock']);
  const { xid = NO_BYTES, accept = true, timeout = 30_000, retries = 3, clock } = options;
  const ours = typeof xid === 'function' ? xid : copyOf(checkField('xid', xid));
  if (typeof accept !== 'function') checkBoolean('accept', accept);
  return {
    role: checkOneOf('role', options.role, ['primary', 'secondary']),
    timeout: checkMilliseconds('timeout', timeout, 1),
    retries: checkInteger('retries', retries, 0, 255),
    clock: clock === undefined ? undefined : checkClock(clock),
    xid: (theirs): Uint8Array =>
      typeof ours === 'function' ? checkField('the result of xid', atOnce(ours(theirs))) : ours,
    accept: (): boolean =>
      typeof accept === 'function' ? checkBoolean('the result of accept', atOnce(accept())) : accept,
  };
}
