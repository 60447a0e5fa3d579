/** A device that the user has written, behind the same requests and completions as a subdevice. */
import type { Buffer } from 'buffer';
import { copyOf, NO_BYTES } from '../../base/bytes';
import { checkInteger, invalid } from '../../base/check';
import type { Clock } from '../../base/clock';
import { toError } from '../../base/errors';
import { soonInTurn } from '../../base/turns';
import { isBytes, kindOf } from '../../base/values';
import { GUARDIAN_ERROR } from '../basics/constants';
import { type Failure, failure } from '../basics/errors';
import { conflictWith, DEFAULT_RECORD_LENGTH, LocalDevice } from './local-device';
import type { Device, OpenFile } from './open-file';
import { type Request, RequestQueue } from './request';
import type { UserDevice } from './types';

/** Results that came after their reads were cancelled. */
const MOST_KEPT = 64;

const OVERRUN: Failure = /* @__PURE__ */ failure(
  'OVERRUN',
  `over ${MOST_KEPT} cancelled reads gave data: some is lost`,
);

/** What one call of the user's `read` gave. `null` is the end of the file. */
interface Input {
  readonly value: Buffer | null | Failure;
  /** Whether a nowait read has it, which AWAITIO has yet to return. */
  isTaken: boolean;
}

function configOf(device: UserDevice): Device['config'] {
  if (Object(device) !== device || (device.read === undefined && device.write === undefined)) {
    throw invalid('the device', device, 'an object with read, write or both');
  }
  for (const name of ['read', 'write', 'prompt'] as const) {
    const method = device[name];
    if (method !== undefined && typeof method !== 'function') throw invalid(name, method, 'a function');
  }
  const { devtype = [0, 0], recsize = DEFAULT_RECORD_LENGTH } = device;
  if (!Array.isArray(devtype) || devtype.length !== 2) throw invalid('devtype', devtype, '[type, subtype]');
  return {
    devtype: [checkInteger('devtype[0]', devtype[0], 0, 0x7fff), checkInteger('devtype[1]', devtype[1], 0, 63)],
    recsize: checkInteger('recsize', recsize, 1, 0x7fff),
  };
}

function failed(thrown: unknown): Failure {
  const cause = toError(thrown);
  return { ...failure('NOT_READY', `the device failed: ${cause.message}`), cause };
}

/** It has one read and one write under way at most. A cancelled one is aborted, and is not waited for. */
export class AddedDevice extends LocalDevice {
  readonly #device: UserDevice;
  readonly #clock: Clock;
  readonly #files = new Set<OpenFile>();
  readonly #reads = new RequestQueue();
  readonly #writes = new RequestQueue();
  /** Input stays here until the application has it, so that a cancelled read loses nothing. */
  #inputs = new Set<Input>();
  #reading: AbortController | undefined;
  #writing: AbortController | undefined;

  constructor(name: string, device: UserDevice, clock: Clock) {
    super(name, configOf(device), clock);
    this.#device = device;
    this.#clock = clock;
  }

  open(file: OpenFile): Failure | undefined {
    const conflict = conflictWith(this.#files, file);
    if (!conflict) this.#files.add(file);
    return conflict;
  }

  close(file: OpenFile): void {
    this.#files.delete(file);
    // Reads that end later add to the old set, so the next opener gets nothing of theirs.
    if (this.#files.size === 0) this.#inputs = new Set();
  }

  protected take(request: Request): boolean {
    const { read, write } = this.#device;
    const { operation } = request;
    if (operation === 'read' && read) this.#reads.push(request);
    else if (write && (operation === 'write' || (operation === 'writeread' && read))) this.#writes.push(request);
    else return false;
    this.#advance();
    return true;
  }

  #advance(): void {
    this.#write();
    this.#read();
  }

  /** Every result passes through here or `endSoon`, so a device that answers at once cannot starve timers. */
  #advanceSoon(): void {
    soonInTurn(this.#clock, () => this.#advance());
  }

  #write(): void {
    const request = this.#writes.first;
    if (!request || this.#writing) return;
    const device = this.#device;
    const { data, operation } = request;
    const writing = new AbortController();
    const end = (then: () => void): void => {
      if (this.#writing !== writing) return;
      this.#writing = request.onCancel = undefined;
      then();
      this.#advanceSoon();
    };
    const endSoon = (then: () => void): void => soonInTurn(this.#clock, () => end(then));
    this.#writing = writing;
    request.onCancel = (): void => end(() => writing.abort());
    const write = (operation === 'writeread' && device.prompt) || device.write;
    new Promise((resolve) => resolve(write?.call(device, data, writing.signal))).then(
      () => endSoon(() => (operation === 'write' ? request.finish(NO_BYTES, data.length) : this.#reads.push(request))),
      (thrown: unknown) => endSoon(() => request.fail(failed(thrown))),
    );
  }

  #read(): void {
    const inputs = this.#inputs;
    for (const input of inputs) if (!input.isTaken && this.#reads.first) this.#give(input, this.#reads.first);
    const request = this.#reads.first;
    if (!request || this.#reading) return;
    const reading = new AbortController();
    const end = (value: Input['value']): void => {
      const isLate = this.#reading !== reading;
      if (!isLate) this.#reading = request.onCancel = undefined;
      // An aborted read is expected to reject, or to give nothing.
      else if (value === null || 'why' in value) return;
      if (!isLate || inputs.size <= MOST_KEPT) {
        inputs.add({ value: isLate && inputs.size === MOST_KEPT ? OVERRUN : value, isTaken: false });
      }
      this.#advanceSoon();
    };
    this.#reading = reading;
    request.onCancel = (): void => {
      this.#abortRead();
      this.#advanceSoon();
    };
    new Promise((resolve) => resolve(this.#device.read?.(request.readCount, reading.signal))).then(
      (value) => {
        if (value === null || isBytes(value)) end(value && copyOf(value));
        else end(failure('NOT_READY', `the device's read must give a Uint8Array or null, got ${kindOf(value)}`));
      },
      (thrown: unknown) => end(failed(thrown)),
    );
  }

  #abortRead(): void {
    const reading = this.#reading;
    this.#reading = undefined;
    reading?.abort();
  }

  #give(input: Input, request: Request): void {
    const { value } = input;
    input.isTaken = true;
    request.onReported = (): void => void this.#inputs.delete(input);
    request.onDiscarded = (): void => {
      input.isTaken = false;
      this.#advanceSoon();
    };
    if (value === null) request.finish(NO_BYTES, 0, GUARDIAN_ERROR.END_OF_FILE);
    else if ('why' in value) request.fail(value);
    else request.finishWithin(value);
    // A late result has overtaken the read that was started for this request.
    this.#abortRead();
  }
}
