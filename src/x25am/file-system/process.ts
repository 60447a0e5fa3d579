import type { Buffer } from 'buffer';
import type { Clock } from '../../base/clock';
import { SafeEmitter } from '../../base/emitter';
import { inTurn } from '../../base/turns';
import { isOptions } from '../../base/values';
import type { CallInfo, ProcessEvents } from '../basics/events';
import type { SetparamFunction, SetparamValues } from '../basics/setparam-values';
import { isSetparamObject } from './arguments';
import { FileTable, type Machine, type RequestOptions } from './file-table';
import type {
  Completion,
  DeviceInfo,
  FileInfo,
  NowaitOptions,
  OpenOptions,
  SetparamOptions,
  WaitedOptions,
} from './types';

/** A 16-bit word, signed or unsigned. `undefined` changes nothing. */
type Word = number | undefined;
/** Bytes, or a string taken as ASCII. `undefined` only fetches. */
type Value = Uint8Array | string | undefined;
type AwaitOptions = { signal?: AbortSignal | undefined };
type LastParams = [param1: number, param2: number];

/**
 * The Guardian procedures, for one application process with its own file numbers.
 *
 * A request without a tag is waited: its promise gives the result or a `GuardianError`. With `{ tag }` it is nowait:
 * it returns nothing, throws if it cannot be posted, and `awaitio` gives its result or its error.
 */
export class GuardianProcess<Events extends object = ProcessEvents> extends SafeEmitter<Events> {
  /** The source of time for the lines and for `awaitio`. */
  readonly clock: Clock;
  readonly #files: FileTable;

  /** @internal */
  constructor(machine: Machine) {
    super();
    this.clock = machine.clock;
    this.#files = new FileTable(machine, this);
  }

  /** @internal Queues a message on a process's `$RECEIVE`. */
  static send(process: object, message: Buffer): void {
    if (#files in process) process.#files.receive.post(message);
  }

  /** The name may also be the 24 bytes of an internal name. */
  open(name: string | Uint8Array, options?: OpenOptions | number): Promise<number>;
  /**
   * Opens `$line.#subdevice` or a device of your own, and gives the lowest free file number. `$RECEIVE` is file 0. The
   * name may begin with a system, or end in blanks. A number in place of options is OPEN's flags.
   */
  open(name: string, options?: OpenOptions | number): Promise<number>;
  open(name: string | Uint8Array, options?: OpenOptions | number): Promise<number> {
    return inTurn(this.clock, this.#files.open(name, options));
  }

  /** Cancels the file's requests (waited ones fail with error 16). The subdevice's last close clears its call. */
  close(file: number): Promise<void> {
    return inTurn(this.clock, this.#files.close(file));
  }

  /** Nowait READ: `awaitio` gives the completion, with the bytes read. */
  read(file: number, readCount: number, options: NowaitOptions): undefined;
  /** Reads up to `readCount` bytes: a record in PTP mode 0, else the MCW and a packet or block. */
  read(file: number, readCount: number, options?: WaitedOptions): Promise<Completion>;
  read(file: number, readCount: number, options?: RequestOptions): Promise<Completion> | undefined {
    return this.#files.request('read', file, options, readCount);
  }

  /** Nowait WRITE of a copy of `buffer`: `awaitio` gives the completion. */
  write(file: number, buffer: Uint8Array, options: NowaitOptions): undefined;
  /** Writes a copy of `buffer`. It completes when its last packet has left, which proves nothing about delivery. */
  write(file: number, buffer: Uint8Array, options?: WaitedOptions): Promise<Completion>;
  write(file: number, buffer: Uint8Array, options?: RequestOptions): Promise<Completion> | undefined {
    return this.#files.request('write', file, options, buffer);
  }

  /** Nowait WRITEREAD: `awaitio` gives the completion, with the reply. */
  writeread(file: number, buffer: Uint8Array, readCount: number, options: NowaitOptions): undefined;
  /** Writes, and then joins the back of the read queue. */
  writeread(file: number, buffer: Uint8Array, readCount: number, options?: WaitedOptions): Promise<Completion>;
  writeread(
    file: number,
    buffer: Uint8Array,
    count: number,
    options?: RequestOptions,
  ): Promise<Completion> | undefined {
    return this.#files.request('writeread', file, options, buffer, count);
  }

  /** Nowait CONTROL (see `CONTROL`): `awaitio` gives the completion. */
  control(file: number, operation: number, options: NowaitOptions): undefined;
  /** 11 waits for a call, 17 places one, and 12 clears it: see `CONTROL`. On a PVC they do nothing. */
  control(file: number, operation: number, options?: WaitedOptions): Promise<Completion>;
  control(file: number, operation: number, options?: RequestOptions): Promise<Completion> | undefined {
    return this.#files.request('control', file, options, operation);
  }

  /** SETMODENOWAIT: the buffer of the completion that `awaitio` gives holds the two previous words. */
  setmode(file: number, fn: number, param1: Word, param2: Word, options: NowaitOptions): undefined;
  /** Sets a mode (see `SETMODE`) and gives its previous parameters. A parameter that is left out changes nothing. */
  setmode(file: number, fn: number, param1?: Word, param2?: Word, options?: WaitedOptions): Promise<LastParams>;
  setmode(file: number, fn: number, ...rest: (Word | RequestOptions)[]): Promise<LastParams> | undefined {
    const [options, param1, param2] = optionsFirst<RequestOptions>(rest, 2);
    return this.#files
      .request('setmode', file, options, fn, param1, param2)
      ?.then(({ buffer }): LastParams => [buffer.readUInt16BE(0), buffer.readUInt16BE(2)]);
  }

  /** Nowait SETPARAM, with the function's own typed value. */
  setparam<Fn extends SetparamFunction>(
    file: number,
    fn: Fn,
    value: SetparamValues[Fn],
    options: NowaitOptions & SetparamOptions,
  ): undefined;
  /** Sets the function's own typed value, as `encodeSetparam` takes it, and gives the bytes of the previous one. */
  setparam<Fn extends SetparamFunction>(
    file: number,
    fn: Fn,
    value: SetparamValues[Fn],
    options?: WaitedOptions & SetparamOptions,
  ): Promise<Buffer>;
  /** Nowait SETPARAM: the buffer of the completion that `awaitio` gives holds the previous value. */
  setparam(file: number, fn: number, value: Value, options: NowaitOptions & SetparamOptions): undefined;
  /** Gives a value (see `SETPARAM`), and sets a new one if there is one. A string is taken as ASCII. */
  setparam(file: number, fn: number, value?: Value, options?: WaitedOptions & SetparamOptions): Promise<Buffer>;
  setparam(file: number, fn: number, ...rest: unknown[]): Promise<Buffer> | undefined {
    const given = rest.length === 1 && isSetparamObject(fn, rest[0]) ? [rest[0], undefined] : rest;
    const [options, value] = optionsFirst<RequestOptions & SetparamOptions>(given, 1);
    return this.#files.request('setparam', file, options, fn, value, options?.lastMax)?.then(({ buffer }) => buffer);
  }

  /**
   * Gives the next finished nowait request of a file, or with -1 of any file. The limit is in hundredths of a second:
   * 0 only looks, and -1 or none waits for ever. When a limit above 0 runs out on one file, its oldest request is
   * cancelled. A signal ends the wait and cancels nothing.
   */
  awaitio(file: number, hundredths?: number, options?: AwaitOptions): Promise<Completion>;
  awaitio(file: number, ...rest: (number | AwaitOptions | undefined)[]): Promise<Completion> {
    const [options, hundredths] = optionsFirst<AwaitOptions>(rest, 1);
    this.#files.results.noteCall();
    try {
      return this.#files.awaitio(file, hundredths, options);
    } catch (error) {
      return this.#files.results.refuse(error);
    }
  }

  /** Drops the file's oldest nowait request, which may already have had its effect. */
  cancel(file: number): void {
    this.#files.cancel('cancel', file);
  }

  /** Drops the oldest nowait request that has this tag. With no tag, or 0, it is `cancel`. */
  cancelreq(file: number, tag?: number): void {
    this.#files.cancel('cancelreq', file, tag);
  }

  /** The file's last error, name and modes. File -1 has the error of the latest `open` or `awaitio(-1)`. */
  fileinfo(file: number): FileInfo {
    return this.#files.info(file);
  }

  /**
   * The details of the subdevice's present call, or `undefined` if it has none. Unlike SETPARAM, it never gives what an
   * earlier call left behind, and it is allowed while requests are outstanding.
   */
  callinfo(file: number): CallInfo | undefined {
    return this.#files.callInfo(file);
  }

  /** The type and record length of anything that `open` can open. It need not be open. */
  deviceinfo(name: string | Uint8Array): DeviceInfo {
    return this.#files.deviceInfo(name);
  }

  /**
   * Starts a timer, and gives its tag. When it expires, a read of `$RECEIVE` gives error 6 and four words: -22,
   * `param1`, and `param2` in two. It keeps Node running until then, even after `stop`.
   */
  signaltimeout(hundredths: number, param1 = 0, param2 = 0): number {
    return this.#files.signalTimeout(hundredths, param1, param2);
  }

  /**
   * Stops a timer, or with -1 all of this process's, and withdraws its message if that is queued. Returns false if
   * there is no such timer, or a read has its message already.
   */
  canceltimeout(tag: number): boolean {
    return this.#files.cancelTimeout(tag);
  }
}

interface Listening {
  (event: 'break', listener: ProcessEvents['break']): ApplicationProcess;
  (event: 'error', listener: ProcessEvents['error']): ApplicationProcess;
}

/** The Guardian procedures and a process's own events: what an `X25AM` and the result of `am.process()` both have. */
export interface ApplicationProcess extends Omit<GuardianProcess, keyof SafeEmitter<ProcessEvents>> {
  /** Listens for `break` or `error`. */
  on: Listening;
  /** The same, for the next event only. */
  once: Listening;
  /** Removes a listener. */
  off: Listening;
}

/** Options belong after `count` optional arguments, but JavaScript callers often leave those out altogether. */
function optionsFirst<Options>(rest: unknown[], count: number): [Options | undefined, ...unknown[]] {
  const at = rest.length <= count && isOptions(rest.at(-1)) ? rest.length - 1 : count;
  // The file table checks the options.
  return [rest[at] as Options | undefined, ...rest.slice(0, at)];
}
