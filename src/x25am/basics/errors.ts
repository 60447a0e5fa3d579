import { errorAsJson, X25Error } from '../../base/errors';
import { GUARDIAN_ERROR, nameIn } from './constants';

/** The procedure that a completion or an error belongs to. */
export type Operation =
  | 'open'
  | 'close'
  | 'read'
  | 'write'
  | 'writeread'
  | 'control'
  | 'setmode'
  | 'setparam'
  | 'awaitio'
  | 'cancel'
  | 'cancelreq';

/** Procedures that only a message names. `Operation` cannot grow, since programs switch over all of it. */
type OtherProcedure = 'callinfo' | 'deviceinfo' | 'signaltimeout' | 'canceltimeout';

export type Procedure = Operation | OtherProcedure;

function nearestOperation(procedure: Procedure): Operation {
  if (procedure === 'callinfo') return 'setparam';
  if (procedure === 'deviceinfo') return 'open';
  return procedure === 'signaltimeout' || procedure === 'canceltimeout' ? 'awaitio' : procedure;
}

type ErrorName = keyof typeof GUARDIAN_ERROR;

/** Why a request cannot be done. One failure can end many requests, each with an error of its own. */
export interface Failure {
  readonly error: (typeof GUARDIAN_ERROR)[ErrorName];
  /** In words, to follow "failed with error 140: ". */
  readonly why: string;
  readonly reason?: number | undefined;
  readonly clearCause?: number | undefined;
  readonly resetCause?: number | undefined;
  readonly restartCause?: number | undefined;
  readonly diagnostic?: number | undefined;
  readonly cause?: Error | undefined;
}

/** The request that a failure befell. */
export interface FailureSite {
  readonly operation: Procedure;
  readonly file: number;
  /** The subdevice's name, where there is one. */
  readonly name?: string | undefined;
  readonly tag?: number | undefined;
  readonly call?: number | undefined;
}

/** The errors that the manual leaves to the application (5-4, 5-5). For the others it advises a retry after 1 s. */
const OWN_RECOVERY: readonly number[] = [1, 110, 111, 120, 122, 140, 172, 173, 191];

/** The numbers that an error has only where they apply. */
const DETAILS = ['reason', 'clearCause', 'resetCause', 'restartCause', 'diagnostic'] as const;

/** Every failure of a file-system procedure. Branch on `error`, the manual's number, or on `code`. */
export class GuardianError extends Error {
  override readonly name: string = 'GuardianError';
  /** The Guardian error number. */
  readonly error: number;
  /** `X25AM_` and the number's name in `GUARDIAN_ERROR`. */
  readonly code: `X25AM_${ErrorName}`;
  /** The file number, or -1 for a failed `open` and for an `awaitio(-1)` that found nothing. */
  readonly file: number;
  /**
   * The procedure that failed. After `awaitio` it is that of the request, unless the wait itself failed. `callinfo`
   * counts as `setparam`, `deviceinfo` as `open`, and the timers' procedures as `awaitio`.
   */
  readonly operation: Operation;
  /** The request's tag, or 0. */
  readonly tag: number;
  /** The subdevice's call count when the request failed. */
  readonly call: number;
  /** The manual's advice: `'retry'` after a second, or `'own'` where recovery is the application's business. */
  readonly recovery: 'retry' | 'own';
  /** Why there is no call: a `DISCONNECT_REASON`, as SETPARAM 9 gives it. */
  declare readonly reason?: number;
  /** The cause octet of the Clear that ended the call. */
  declare readonly clearCause?: number;
  /** The cause octet of the Reset. */
  declare readonly resetCause?: number;
  /** The cause octet of the Restart. */
  declare readonly restartCause?: number;
  /** The diagnostic of that Clear, Reset or Restart. */
  declare readonly diagnostic?: number;

  /** @internal */
  constructor(failure: Failure, site: FailureSite) {
    const { error, why, cause } = failure;
    const where = site.name === undefined ? '' : ` on ${site.name}`;
    super(`${site.operation.toUpperCase()}${where} failed with error ${error}: ${why}`, cause && { cause });
    this.error = error;
    this.code = `X25AM_${nameIn(GUARDIAN_ERROR, error) ?? 'NONE'}`;
    this.file = site.file;
    this.operation = nearestOperation(site.operation);
    this.tag = site.tag ?? 0;
    this.call = site.call ?? 0;
    this.recovery = OWN_RECOVERY.includes(error) ? 'own' : 'retry';
    for (const detail of DETAILS) if (failure[detail] !== undefined) Reflect.set(this, detail, failure[detail]);
  }

  /** Every field, with `message` and the cause's name, message and code. */
  toJSON(): Record<string, unknown> {
    return errorAsJson(this);
  }
}

/**
 * A `GuardianError` that is yet to be made. Made where the request fails, its stack would show only a packet's way
 * through the engines. So it is made inside the application's call, or else on the way back to its `await`.
 */
export class FailedRequest {
  readonly error: number;
  readonly failure: Failure;
  readonly #site: FailureSite;
  #made: GuardianError | undefined;

  constructor(failure: Failure, site: FailureSite) {
    this.error = failure.error;
    this.failure = failure;
    this.#site = site;
  }

  toError(): GuardianError {
    this.#made ??= new GuardianError(this.failure, this.#site);
    return this.#made;
  }
}

export function madeError(reason: unknown): unknown {
  return reason instanceof FailedRequest ? reason.toError() : reason;
}

/** For a promise's `catch`, where the runtime's async stack trace names the functions that await it. */
export function throwToCaller(reason: unknown): never {
  throw madeError(reason);
}

/** `reason` is a `DISCONNECT_REASON`. */
export function failure(error: ErrorName, why: string, reason?: number): Failure {
  return { error: GUARDIAN_ERROR[error], why, reason };
}

/** The error numbers of the operator's interface (Management Programming Manual, 6-24, 6-59, 6-126). */
export const SCF_ERROR = {
  WRONG_STATE: -3,
  NO_MEMORY: -14,
  NO_SUCH_OBJECT: -17,
  NO_SUBDEVICES: -25,
  MISSING_ITEM: -29,
  BAD_VALUE: -30,
  NAME_NOT_SUPPORTED: 512,
  DISCONNECT_ON_PVC: 516,
  EMPTY_PAD_LIST: 590,
  EMPTY_RESPONSE: 4999,
} as const;

type ScfErrorDetails = Partial<Pick<ScfError, 'attribute' | 'file' | 'line' | 'column' | 'output' | 'cause'>>;

/** A refusal to configure, start or stop a line or subdevice. Nothing was changed. */
export class ScfError extends X25Error {
  override readonly name: string = 'ScfError';
  /** SCF's error number: see `SCF_ERROR`. */
  readonly error: number;
  /** The attribute at fault, if one is. */
  declare readonly attribute?: string;
  /** From `scf`: the file that OBEY was reading, if the fault is not in the text itself. */
  declare readonly file?: string;
  /** From `scf`: the line of the text, from 1. */
  declare readonly line?: number;
  /** From `scf`: the column, from 1. A tab counts as one. */
  declare readonly column?: number;
  /** From `scf`: what the commands before the failed one printed. */
  declare readonly output?: string;

  /** @internal */
  constructor(error: keyof typeof SCF_ERROR, message: string, details: ScfErrorDetails = {}) {
    super(error === 'WRONG_STATE' ? 'X25_INVALID_STATE' : 'X25_INVALID_ARGUMENT', message, details);
    this.error = SCF_ERROR[error];
  }
}
