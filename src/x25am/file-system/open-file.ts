import { watchAbort } from '../../base/async';
import { Queue } from '../../base/queue';
import { FailedRequest, type Failure, failure, throwToCaller } from '../basics/errors';
import type { CallInfo } from '../basics/events';
import type { FileTable } from './file-table';
import { logIssued, logOutcome, logProcedure } from './log';
import { isCallIntoOutage, type Pacing } from './pacing';
import { type Outcome, Request } from './request';
import type { Access, Completion, Exclusion } from './types';

/** What the file system needs of a subdevice, or of any other file. */
export interface Device {
  readonly name: string;
  /** How many calls it has had. */
  readonly call: number;
  /** The latest error that X25AM gave any of its requests. */
  lastError: number;
  readonly callInfo: CallInfo | undefined;
  readonly config: { readonly devtype: readonly [number, number]; readonly recsize: number };
  readonly protocol: { readonly borrowsWrites?: boolean } | undefined;
  readonly pacing: Pacing;
  /** Takes a new open, or says why not. */
  open(file: OpenFile): Failure | undefined;
  close(file: OpenFile): void;
  submit(request: Request): void;
  /** A request of its has succeeded. */
  completed(request: Request): void;
}

export interface OpenModes {
  readonly nowait: number;
  readonly access: Access;
  readonly exclusion: Exclusion;
}

const NOWAIT_OPEN_TAG = -30;
const MOVES_DATA: Partial<Record<Request['operation'], true>> = { read: true, write: true, writeread: true };

/** One open of a subdevice, and its requests until the application has their results. */
export class OpenFile {
  readonly table: FileTable;
  readonly number: number;
  readonly device: Device;
  readonly modes: OpenModes;
  /** On `$RECEIVE`: system messages come in the form of the C series. */
  wantsCSeries = false;
  lastError = 0;
  /** Nowait requests as issued: at most 15. */
  readonly outstanding: Request[] = [];
  readonly #waited = new Queue<Request>();
  #completionOrder = 0;
  /** The request that the subdevice is being given. */
  #submitting: Request | undefined;
  /** Whether the subdevice refused a nowait open, which leaves a file that can only be closed. */
  #isRefused = false;

  constructor(table: FileTable, number: number, device: Device, modes: OpenModes) {
    this.table = table;
    this.number = number;
    this.device = device;
    this.modes = modes;
  }

  /** SETMODE 30. */
  get completionOrder(): number {
    return this.#completionOrder;
  }

  set completionOrder(order: number) {
    this.#completionOrder = order;
    this.table.completions.review(this);
  }

  /** The request that AWAITIO would return now. */
  get ready(): Request | undefined {
    for (const request of this.outstanding) {
      if (request.outcome) return request;
      if (this.#completionOrder === 0) break;
    }
    return undefined;
  }

  /** Why a nowait open keeps the file from taking requests, if it does. */
  get obstacle(): Failure | undefined {
    if (this.outstanding[0]?.operation === 'open') {
      return failure('REQUESTS_OUTSTANDING', 'awaitio has yet to complete the nowait open');
    }
    return this.#isRefused ? failure('NOT_OPEN', 'its nowait open failed: close the file') : undefined;
  }

  /** Leaves the result of a nowait open for AWAITIO. */
  postOpen(refusal: Failure | undefined): void {
    const request = new Request(this, 'open');
    request.tag = NOWAIT_OPEN_TAG;
    this.#isRefused = refusal !== undefined;
    this.#hold(request);
    this.#submitting = request;
    if (refusal) request.fail(refusal);
    else request.finish();
    this.#submitting = undefined;
  }

  /** Starts a waited request. */
  perform(request: Request, signal: AbortSignal | undefined): Promise<Completion> {
    if (signal?.aborted) return this.table.results.refuse(signal.reason);
    const promise = new Promise<Completion>((resolve, reject) => {
      request.resolve = resolve;
      request.reject = reject;
    });
    this.#submit(request);
    if (!request.outcome) {
      this.#waited.push(request);
      if (signal) watchAbort(signal, promise, () => this.#abandon(request, signal.reason));
    }
    return promise.catch(throwToCaller);
  }

  /** Starts a nowait request. */
  post(request: Request): void {
    this.#hold(request);
    this.#submit(request);
  }

  /** Frees a nowait request's slot, cancelling it if it has not ended. */
  release(request: Request): void {
    this.outstanding.splice(this.outstanding.indexOf(request), 1);
    this.table.completions.outstanding--;
    this.device.pacing.forget(request);
    request.cancel();
    this.table.completions.review(this);
  }

  /** Cancels a nowait request, even one that has finished. */
  discard(request: Request): void {
    this.release(request);
    request.onDiscarded?.();
  }

  settle(request: Request, outcome: Outcome): void {
    const { pacing } = this.device;
    if (outcome instanceof FailedRequest && (request === this.#submitting || isCallIntoOutage(request, outcome))) {
      pacing.pace(request, outcome, () => this.#deliver(request, outcome));
      return;
    }
    if (outcome.error === 0 && MOVES_DATA[request.operation]) pacing.lift();
    this.#deliver(request, outcome);
  }

  #deliver(request: Request, outcome: Outcome): void {
    request.outcome = outcome;
    logOutcome(request, outcome);
    if (request.tag !== undefined) {
      this.table.completions.finished(request);
      return;
    }
    if (request !== this.#submitting) this.#waited.remove(request);
    this.lastError = outcome.error;
    request.onReported?.();
    if (outcome instanceof FailedRequest) this.table.results.give(request.reject, outcome);
    else this.table.results.give(request.resolve, outcome);
  }

  close(): void {
    for (const request of [...this.outstanding]) this.discard(request);
    for (const request of [...this.#waited]) {
      this.#abandon(request, new FailedRequest(failure('NOT_OPEN', 'the file was closed'), request.site));
    }
    if (!this.#isRefused) this.device.close(this);
  }

  /** Cancels a waited request. */
  #abandon(request: Request, reason: unknown): void {
    if (request.ended && !this.device.pacing.forget(request)) return;
    this.#waited.remove(request);
    logProcedure(request.site, 'cancelled');
    request.cancel();
    this.table.results.give(request.reject, reason);
  }

  #submit(request: Request): void {
    logIssued(request);
    this.#submitting = request;
    this.device.submit(request);
    this.#submitting = undefined;
    if (request.outcome instanceof FailedRequest) request.outcome.toError();
  }

  #hold(request: Request): void {
    this.lastError = 0;
    this.outstanding.push(request);
    this.table.completions.outstanding++;
  }
}
