import type { Buffer } from 'buffer';
import { NO_BYTES } from '../../base/bytes';
import { Queue } from '../../base/queue';
import { FailedRequest, type Failure, type FailureSite } from '../basics/errors';
import type { OpenFile } from './open-file';
import type { Completion } from './types';

export type RequestOperation = 'read' | 'write' | 'writeread' | 'control' | 'setmode' | 'setparam';
export type Outcome = Completion | FailedRequest;

/** One operation on its way through a subdevice. It ends once: later attempts to end it do nothing. */
export class Request {
  /** The open that issued it. */
  readonly file: OpenFile;
  /** `'open'` is the completion of a nowait open, which no subdevice ever sees. */
  readonly operation: RequestOperation | 'open';
  /** Absent on a waited request. */
  tag: number | undefined = undefined;
  /** The call that it is tied to, if any. */
  call: number | undefined = undefined;
  /** What it writes: its own copy, unless the protocol `borrowsWrites`. */
  data: Buffer = NO_BYTES;
  /** The most bytes to return. */
  readCount = 0;
  /** The operation of CONTROL, or the function of SETMODE or SETPARAM. */
  code = 0;
  /** SETMODE's parameters, as unsigned words. */
  param1: number | undefined = undefined;
  param2: number | undefined = undefined;
  /** SETPARAM's new value. */
  value: Buffer | undefined = undefined;

  /** Bytes that it has thrown away so far. */
  dropped = 0;

  /** Runs if the request is cancelled before it has ended, after it has left its queue. */
  onCancel: (() => void) | undefined = undefined;
  /** Runs when the application is given its result: for a nowait request, by AWAITIO. */
  onReported: (() => void) | undefined = undefined;
  /** Runs if a nowait request is cancelled, or its file closed, before AWAITIO has returned it. */
  onDiscarded: (() => void) | undefined = undefined;
  /** True once it has finished, failed or been cancelled. */
  ended = false;

  /** The file system's part: a waited request's promise, the result, and a nowait one's place in time. */
  resolve: ((completion: Completion) => void) | undefined = undefined;
  reject: ((reason: unknown) => void) | undefined = undefined;
  outcome: Outcome | undefined = undefined;
  finishedAt = 0;

  /** `RequestQueue`'s part. */
  queue: RequestQueue | undefined = undefined;

  constructor(file: OpenFile, operation: RequestOperation | 'open') {
    this.file = file;
    this.operation = operation;
  }

  /** Completes it. A write gives no buffer, and the count that it wrote. Errors 1 and 6 are warnings. */
  finish(buffer: Buffer = NO_BYTES, count: number = buffer.length, error: Completion['error'] = 0): void {
    if (!this.#end()) return;
    const { file, operation, tag = 0, dropped } = this;
    file.device.completed(this);
    file.settle(this, { file: file.number, operation, tag, call: file.device.call, error, buffer, count, dropped });
  }

  /** Completes a read with as much of `buffer` as its read count allows. */
  finishWithin(buffer: Buffer, error: Completion['error'] = 0): void {
    const count = Math.min(buffer.length, this.readCount);
    this.dropped += buffer.length - count;
    this.finish(count === buffer.length ? buffer : buffer.subarray(0, count), count, error);
  }

  fail(failure: Failure): void {
    if (!this.#end()) return;
    this.file.device.lastError = failure.error;
    this.file.settle(this, new FailedRequest(failure, this.site));
  }

  /** Withdraws it from the subdevice. Telling the application is up to the caller. */
  cancel(): void {
    if (this.#end()) this.onCancel?.();
  }

  get site(): FailureSite {
    const { file, operation, tag } = this;
    return { file: file.number, name: file.device.name, operation, tag, call: file.device.call };
  }

  #end(): boolean {
    if (this.ended) return false;
    this.ended = true;
    this.queue?.remove(this);
    return true;
  }
}

/** Requests in order. One that ends, in any way, leaves its queue by itself and in constant time. */
export class RequestQueue implements Iterable<Request> {
  readonly #requests = new Queue<Request>();

  get first(): Request | undefined {
    return this.#requests.peek();
  }

  /** Adds a request at the back, taking it out of any other queue. One that has ended is left out. */
  push(request: Request): void {
    if (request.ended) return;
    request.queue?.remove(request);
    request.queue = this;
    this.#requests.push(request);
  }

  remove(request: Request): void {
    this.#requests.remove(request);
    request.queue = undefined;
  }

  failAll(failure: Failure): void {
    while (this.first) this.first.fail(failure);
  }

  [Symbol.iterator](): Iterator<Request> {
    return this.#requests[Symbol.iterator]();
  }
}
