import { soon } from '../base/async';
import { checkBoolean, checkClock, checkKeys } from '../base/check';
import { type Clock, systemClock } from '../base/clock';
import { notify, report, type SafeEmitter } from '../base/emitter';
import { inTurn } from '../base/turns';
import { checkStopOptions, type StopOptions } from '../stack/shutdown';
import { checkStartOptions, type StartOptions } from '../stack/stack';
import { DISCONNECT_REASON } from './basics/constants';
import type { Notice, ProcessEvents, X25AMEvents } from './basics/events';
import type { LineAttributes, SubdeviceAttributes } from './config/config';
import { isPattern } from './config/names';
import { type ApplicationProcess, GuardianProcess } from './file-system/process';
import type { UserDevice } from './file-system/types';
import { Iti } from './iti/iti';
import { Operator } from './lines/operator';
import type { LineStatistics, SubdeviceStatistics } from './lines/stats';
import { type LineStatus, type SubdeviceStatus, selectObjects } from './lines/status';
import { Ptp } from './ptp/ptp';
import { type ScfOptions, ScfRunner } from './scf/run';
import type { Protocols } from './subdevice/protocol';

/** The protocols that applications can open. NAM and QLLC subdevices belong to other system processes. */
const PROTOCOLS: Protocols = { ITI: (host) => new Iti(host), PTP: (host) => new Ptp(host) };

/** For `new X25AM()`. */
export interface X25AMOptions {
  /** The source of time for every line. Tests pass a `VirtualClock`. */
  clock?: Clock | undefined;
}

/** A name that has `.#` in it is a subdevice's, and any other literal a line's. */
type ByName<Name extends string, OfLine, OfSubdevice> = Name extends `${string}.#${string}`
  ? OfSubdevice
  : string extends Name
    ? OfLine | OfSubdevice
    : OfLine;

/**
 * HP NonStop's X.25 access method: lines, their subdevices, and one application process that uses them through the
 * Guardian procedures.
 *
 * @example
 * const am = new X25AM();
 * am.addLine('$A', { transport: network.attach('3110'), srcaddr: '3110' });
 * am.addSubdevice('$A.#OUT', { protocol: 'PTP', destaddr: '312099' });
 * await am.start();
 * const file = await am.open('$A.#OUT');
 * await am.control(file, 17);
 * await am.write(file, Buffer.from('hello'));
 */
export class X25AM extends GuardianProcess<X25AMEvents> {
  readonly #operator: Operator;
  readonly #scf: ScfRunner;

  constructor(options: X25AMOptions = {}) {
    checkKeys('X25AM options', options, ['clock']);
    const clock = checkClock(options.clock ?? systemClock);
    const operator = new Operator({
      clock,
      protocols: PROTOCOLS,
      listensFor: (event): boolean => this.listenerCount(event) > 0,
      announce: (notice, process): void => this.#announce(notice, process),
    });
    super(operator);
    this.#operator = operator;
    this.#scf = new ScfRunner(operator, (error) => this.#announce(['error', error]));
  }

  /** Adds a line, which is stopped until the next `start`. An unknown or out-of-range attribute is refused by name. */
  addLine(name: string, attributes: LineAttributes): void {
    this.#operator.addLine(name, attributes)();
  }

  /** Adds `$line.#name`, to a stopped line or a running one. Only `protocol` is required. */
  addSubdevice(name: string, attributes: SubdeviceAttributes): void {
    this.#operator.addSubdevices([name], attributes)();
  }

  /**
   * Adds a file of your own, such as a back end or a terminal, which any process can then open. Its nowait requests
   * complete through `awaitio(-1)`, as a subdevice's do.
   */
  addDevice(name: string, device: UserDevice): void {
    this.#operator.addDevice(name, device)();
  }

  /**
   * Starts every line that is stopped, and resolves when each has finished its restart. It rejects, naming the line,
   * as soon as one fails; the others go on. With `retry`, a line that fails emits `down` and tries again. A line that
   * has come up recovers from faults by itself.
   */
  start(options: { signal?: AbortSignal | undefined; retry?: boolean | undefined } = {}): Promise<void> {
    return inTurn(this.clock, this.#start(options));
  }

  /**
   * Stops every line: refuses new calls, gives open ones `wait` ms to end and writes `drain` ms to leave, clears the
   * rest, fails what is pending with error 66 and closes the transports. Files stay open, and work again after another
   * `start`.
   */
  stop(options: { drain?: number | undefined; wait?: number | undefined } = {}): Promise<void> {
    return inTurn(this.clock, this.#stop(options));
  }

  /** For `await using`: stops every line. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }

  /**
   * Runs SCF commands, such as an obey file, on lines that `addLine` has given a transport. It resolves with what they
   * print, once every line that they start is up. At a command that fails it rejects with an `ScfError` that gives the
   * line and the column: that command has changed nothing, and those before it stand. Even if it is not awaited, its
   * commands run before a later `start` or `scf`.
   *
   * @example
   * await am.scf('ADD SU $A.#IN, PROTOCOL PTP, DEVTYPE (9,0), RECSIZE 256, PORT 99; START LINE $A');
   */
  scf(text: string | Uint8Array, options: ScfOptions = {}): Promise<string> {
    return inTurn(this.clock, this.#scf.run(text, options));
  }

  /** Another application process on the same lines, with its own file numbers and its own `awaitio(-1)`. */
  process(): ApplicationProcess {
    return new GuardianProcess(this.#operator);
  }

  /** The state of every line, each followed by its subdevices. */
  status(): (LineStatus | SubdeviceStatus)[];
  /** The state of each line or subdevice that matches, as in `'$*'`, `'$A.*'` or `'$*.#ATM?'`. */
  status<Pattern extends `${string}${'*' | '?'}${string}`>(
    pattern: Pattern,
  ): (Pattern extends `${string}.${string}` ? SubdeviceStatus : LineStatus)[];
  /** The state of a line, with the calls that it has lately refused, or of a subdevice. */
  status<Name extends string>(name: Name): ByName<Name, LineStatus, SubdeviceStatus>;
  status(name?: string): LineStatus | SubdeviceStatus | (LineStatus | SubdeviceStatus)[] {
    const operator = this.#operator;
    const isMany = name === undefined || (typeof name === 'string' && isPattern(name));
    if (!isMany) return operator.status(operator.object(name));
    return selectObjects([...operator.lines.values()], name).map((object) => operator.status(object));
  }

  /** The counters of a line or a subdevice. With `{ reset: true }` they then begin again. */
  stats<Name extends string>(
    name: Name,
    options?: { reset?: boolean },
  ): ByName<Name, LineStatistics, SubdeviceStatistics>;
  stats(name: string, options: { reset?: boolean } = {}): LineStatistics | SubdeviceStatistics {
    checkKeys('stats options', options, ['reset']);
    return this.#operator.stats(this.#operator.object(name), checkBoolean('reset', options.reset ?? false));
  }

  async #start(given: StartOptions): Promise<void> {
    const options = checkStartOptions(given);
    const { lines } = this.#operator;
    await this.#scf.inTurn(() => Promise.all([...lines.values()].map((line) => line.start(options))), options.signal);
  }

  async #stop(given: StopOptions): Promise<void> {
    const options = checkStopOptions(given);
    this.#scf.stop();
    const lines = [...this.#operator.lines.values()];
    const results = await Promise.allSettled(lines.map((line) => line.stop(options, DISCONNECT_REASON.STOPPED)));
    this.#scf.endTraces();
    for (const result of results) if (result.status === 'rejected') throw result.reason;
  }

  /** Listeners run in a later microtask, when the change that they hear of is complete. */
  #announce(notice: Notice, process?: object): void {
    soon(() => {
      if (notice[0] === 'break' && process instanceof GuardianProcess && process !== this) {
        const owner: SafeEmitter<ProcessEvents> = process;
        const onFailure = (error: Error): void => report(owner, error, () => report(this, error));
        notify(owner, onFailure, 'break', notice[1]);
      }
      if (notice[0] === 'error') report(this, notice[1]);
      else this.#emit(notice);
    });
  }

  #emit([name, event]: Notice): void {
    // `Notice` pairs each name with its own event, which the compiler loses sight of once they are apart.
    notify<X25AMEvents, keyof X25AMEvents>(this, (error) => report(this, error), name, event as never);
  }
}
