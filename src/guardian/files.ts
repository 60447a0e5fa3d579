/**
 * What Guardian's calls need kept that the facade does not keep: each nowait request's buffer, and its tag, which may
 * be absent or the same as another's. So the facade gets a tag of ours for each request.
 */
import { inTurn } from '../base/turns';
import { isBytes, kindOf, show } from '../base/values';
import { type Failure, failure, GuardianError, type Operation } from '../x25am/basics/errors';
import { badParameter, isDoubleWord, isInteger, isSameTag } from '../x25am/file-system/arguments';
import { logFailure } from '../x25am/file-system/log';
import type { ApplicationProcess } from '../x25am/file-system/process';
import type { Completion, OpenOptions } from '../x25am/file-system/types';
import { type ConditionCode, conditionOf, type FileName, type Ref, store } from './values';

/** A request, as a procedure describes it. */
export interface Transfer {
  readonly operation: Operation;
  /** The caller's tag. */
  readonly tag: number | undefined;
  /** What AWAITIO gives back as the buffer. */
  readonly buffer?: Uint8Array | undefined;
  /** Why its arguments will not do, if they will not. */
  readonly fault?: Failure | undefined;
  /** Whether it is waited even on a nowait file. */
  readonly isWaited?: boolean;
  wait(): Promise<Result>;
  post(options: { tag: number }): void;
  /** Copies the result to the caller's variables. */
  fill?(result: Result, isWaited: boolean): void;
}

export type Result = Pick<Completion, 'buffer' | 'count' | 'error'>;

const NOWAIT_OPEN_TAG = -30;

interface File {
  readonly isNowait: boolean;
  /** By our tag, oldest first. */
  readonly posted: Map<number, Transfer>;
}

/** The number of a `GuardianError`. Anything else is a fault of ours, and is thrown on. */
export function errorNumber(thrown: unknown): number {
  if (thrown instanceof GuardianError) return thrown.error;
  throw thrown;
}

/** Whether `count` bytes fit in the caller's buffer. */
export function checkCount(buffer: unknown, name: string, count: unknown): Failure | undefined {
  if (buffer === undefined) return failure('MISSING_PARAMETER', 'the buffer is missing');
  if (!isBytes(buffer)) return failure('BAD_PARAMETER', `the buffer must be a Uint8Array, got ${kindOf(buffer)}`);
  if (count === undefined) return failure('MISSING_PARAMETER', `${name} is missing`);
  if (isInteger(count, 0, buffer.length)) return undefined;
  return failure('BAD_COUNT', `${name} must be from 0 to the buffer's ${buffer.length}, got ${show(count)}`);
}

export class Files {
  readonly #process: ApplicationProcess;
  readonly #open = new Map<number, File>();
  /** For FILEINFO, by file number. That of -1 is always there. */
  readonly #lastErrors = new Map<number, number>([[-1, 0]]);
  #lastTag = 0;
  #isStopped = false;

  constructor(process: ApplicationProcess) {
    this.#process = process;
  }

  get isStopped(): boolean {
    return this.#isStopped;
  }

  lastError(file: number): number | undefined {
    return this.#lastErrors.get(file);
  }

  /** Gives the error number. */
  async open(name: FileName, target: Ref, options: OpenOptions): Promise<number> {
    const stopped = (): Promise<number> => this.refuseOpen(target, failure('DEVICE_DOWN', 'the process has stopped'));
    if (this.#isStopped) return stopped();
    try {
      const file = await this.#process.open(name, options);
      if (this.#isStopped) return this.close(file).then(stopped);
      this.#open.set(file, { isNowait: this.#process.fileinfo(file).nowait !== 0, posted: new Map() });
      this.#lastErrors.set(file, 0).set(-1, 0);
      target.value = file;
      return 0;
    } catch (thrown) {
      target.value = -1;
      this.#end(-1, errorNumber(thrown));
      return errorNumber(thrown);
    }
  }

  /** For an open whose own arguments will not do. Gives the error number. */
  refuseOpen(target: Ref, why: Failure): Promise<number> {
    logFailure({ operation: 'open', file: -1 }, why);
    target.value = -1;
    this.#end(-1, why.error);
    return this.#inTurn(why.error);
  }

  /** Gives the error number. */
  close(file: number): Promise<number> {
    if (this.#open.delete(file)) this.#lastErrors.delete(file);
    return this.#process.close(file).then(() => 0, errorNumber);
  }

  stop(): void {
    this.#isStopped = true;
    for (const file of this.#open.keys()) void this.close(file);
  }

  async transfer(file: number, transfer: Transfer): Promise<ConditionCode> {
    const open = this.#open.get(file);
    const { operation, tag = 0 } = transfer;
    const fault = isDoubleWord(tag) ? transfer.fault : badParameter('tag', tag, 'a 32-bit integer');
    if (fault) {
      logFailure({ operation, file }, fault);
      return this.#inTurn(this.#endOn(file, open, fault.error));
    }
    try {
      if (open?.isNowait && !transfer.isWaited) {
        this.#lastTag = (this.#lastTag % 0x7fffffff) + 1;
        transfer.post({ tag: this.#lastTag });
        open.posted.set(this.#lastTag, transfer);
        return this.#end(file, 0);
      }
      const result = await transfer.wait();
      transfer.fill?.(result, true);
      return this.#endOn(file, open, result.error);
    } catch (thrown) {
      return this.#inTurn(this.#endOn(file, open, errorNumber(thrown)));
    }
  }

  async awaitio(
    target: Ref,
    buffer: Ref<Uint8Array> | undefined,
    count: Ref | undefined,
    tag: Ref | undefined,
    limit: number | undefined,
  ): Promise<ConditionCode> {
    const scope = target.value;
    const outcome = await this.#process.awaitio(scope, limit).catch((thrown: unknown) => {
      if (thrown instanceof GuardianError) return thrown;
      throw thrown;
    });
    const posted = this.#open.get(outcome.file)?.posted;
    const transfer = posted?.get(outcome.tag);
    posted?.delete(outcome.tag);
    const result = outcome instanceof GuardianError ? undefined : outcome;
    if (result) transfer?.fill?.(result, false);
    target.value = outcome.file;
    if (transfer?.buffer) store(buffer, transfer.buffer);
    store(count, result?.count ?? 0);
    store(tag, transfer ? (transfer.tag ?? 0) : outcome.tag);
    if (scope === -1) this.#end(-1, outcome.error);
    return this.#end(outcome.file, outcome.error);
  }

  /** Tag 0 means the oldest request, whatever its tag. */
  cancel(file: number, tag: number): ConditionCode {
    const open = this.#open.get(file);
    const [ours] = [...(open?.posted ?? [])].find(([, each]) => tag === 0 || isSameTag(each.tag, tag)) ?? [];
    try {
      // With no match the facade says why, since it has no request with a tag below 0 but a nowait open.
      this.#process.cancelreq(file, ours ?? (tag === 0 || tag === NOWAIT_OPEN_TAG ? tag : -1));
      if (ours !== undefined) open?.posted.delete(ours);
      return this.#end(file, 0);
    } catch (thrown) {
      return this.#endOn(file, open, errorNumber(thrown));
    }
  }

  /** For a refusal, so that a loop of retries cannot starve timers. */
  #inTurn<Value>(value: Value): Promise<Value> {
    return inTurn(this.#process.clock, Promise.resolve(value));
  }

  /** While a request waited, its file may have been closed and the number given to another. */
  #endOn(file: number, open: File | undefined, error: number): ConditionCode {
    return open && this.#open.get(file) === open ? this.#end(file, error) : conditionOf(error);
  }

  #end(file: number, error: number): ConditionCode {
    if (this.#lastErrors.has(file)) this.#lastErrors.set(file, error);
    return conditionOf(error);
  }
}
