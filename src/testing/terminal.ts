import type { Buffer } from 'buffer';
import { ignore } from '../base/async';
import { copyOf } from '../base/bytes';
import { checkClock, checkDigits, checkKeys, checkMilliseconds, checkOneOf, invalid, isOptions } from '../base/check';
import { type Clock, systemClock } from '../base/clock';
import { show, X25Error } from '../base/errors';
import type { CallOptions } from '../circuits/call-options';
import type { Circuit } from '../line/circuit';
import { Line } from '../line/line';
import type { CallEnd } from '../line/session';
import { Pad, X29_PROTOCOL_ID } from '../pad/pad';
import { isParameter, isValid, type PadParameters, standardProfile, validValues } from '../pad/parameters';
import type { Transport } from '../transport/contract';
import { bytesOf, isRegExp } from './data-matcher';
import { Screen, textOf } from './terminal-screen';
import { drive } from './wait';

/** Options of `new Terminal`. Give one of `transport` and `line`. */
export interface TerminalOptions {
  /** The terminal makes its own line on this, such as `network.attach('3110')`, and starts and stops it. */
  transport?: Transport | undefined;
  /** A line to share. It is started if need be, and never stopped. */
  line?: Line | undefined;
  /** The calling address of a line made from `transport`. */
  address?: string | undefined;
  /** Give the clock that the network has. By default that of `line`, or else the real one. */
  clock?: Clock | undefined;
  /** The X.3 standard profile to start each call from. By default `'simple'`. */
  profile?: 'simple' | 'transparent' | undefined;
  /** X.3 parameters that differ from the profile, by number: `{ 2: 0 }` for no echo. */
  parameters?: Readonly<Record<number, number>> | undefined;
  /** How many ms a wait lasts before it fails. By default 10,000. */
  timeout?: number | undefined;
}

/** With this much on its screen a terminal reads no more, and so holds the host, until `clearScreen`. */
const SCREEN_LIMIT = 16 * 1024 * 1024;
const SHOWN_ON_FAILURE = 160;

function profileOf({ profile = 'simple', parameters = {} }: TerminalOptions): PadParameters {
  if (!isOptions(parameters)) throw invalid('parameters', parameters, 'an object');
  for (const [key, value] of Object.entries(parameters)) {
    const parameter = Number(key);
    if (!isParameter(parameter)) throw invalid('each key of parameters', key, 'a number from 1 to 22');
    if (!isValid(parameter, value)) throw invalid(`X.3 parameter ${key}`, value, validValues(parameter));
  }
  return { ...standardProfile(checkOneOf('profile', profile, ['simple', 'transparent'])), ...parameters };
}

/**
 * A person at an X.3 PAD, for testing an ITI application or any other host. Every method that waits, but for `type`,
 * moves a `VirtualClock`.
 *
 * @example
 * const terminal = new Terminal({ transport: network.attach('3110') });
 * await terminal.call('3120');
 * await terminal.waitFor('NAME?');
 * await terminal.type('JOE\r');
 */
export class Terminal {
  /** The line that it calls on: its own, or the one given. */
  readonly line: Line;
  readonly #ownsLine: boolean;
  readonly #clock: Clock;
  readonly #timeout: number;
  readonly #pad: Pad;
  readonly #screen = new Screen();
  #circuit: Circuit | undefined;
  /** How the last call ended, once all that it brought is on the screen. */
  #end: CallEnd | undefined;
  #stopped = false;

  constructor(options: TerminalOptions) {
    const known = ['transport', 'line', 'address', 'clock', 'profile', 'parameters', 'timeout'];
    checkKeys('Terminal options', options, known);
    const { transport, line, address, clock = line?.clock ?? systemClock } = options;
    const profile = profileOf(options);
    if (transport && !line) this.line = new Line({ transport, address, clock });
    else if (line instanceof Line && !transport && address === undefined) this.line = line;
    else throw invalid('Terminal options', Object.keys(options), 'a transport and perhaps an address, or else a Line');
    this.#ownsLine = !line;
    this.#clock = checkClock(clock);
    this.#timeout = checkMilliseconds('timeout', options.timeout ?? 10_000);
    this.#pad = new Pad(
      {
        show: (bytes, origin) => origin === 'flow' || this.#show(bytes),
        onEscape: () => this.#pad.prompt('*'),
        onCommand: (command) => this.#obey(command),
      },
      { clock, profile },
    );
  }

  /** What a scrolling terminal would show, with `\n` between lines. Escape sequences are not interpreted. */
  get screen(): string {
    return this.lines.join('\n');
  }

  /** The screen, line by line. The last is the one that the cursor is on. */
  get lines(): string[] {
    return this.#screen.render();
  }

  /** Every byte that the PAD has sent to the terminal, echo included. */
  get output(): Buffer {
    return copyOf(this.#screen.bytes);
  }

  /** The X.3 parameters in force, by number. */
  get parameters(): Readonly<Record<number, number>> {
    return this.#pad.parameters.snapshot();
  }

  /** Whether a call is up, or has output still to be shown. */
  get connected(): boolean {
    return this.#circuit !== undefined;
  }

  /** Places a call, with X.29's protocol identifier unless `userData` is given. Rejects if it is refused. */
  async call(address: string, options: CallOptions = {}): Promise<void> {
    checkDigits('the called address', address);
    if (!isOptions(options)) throw invalid('call options', options, 'an object');
    await this.#prepare();
    const calling = this.line.call(address, { userData: Uint8Array.from(X29_PROTOCOL_ID), ...options });
    await this.#drive(calling.then((circuit) => this.#connect(circuit)));
  }

  /** Takes the next incoming call. Start the line first if the host may call at once. */
  async answer(options: { timeout?: number } = {}): Promise<void> {
    this.#timeoutIn(options);
    const onCall = (incoming: { accept(): Circuit }): void => this.#connect(incoming.accept());
    const starting = this.#prepare();
    if (this.connected) return starting;
    this.line.once('call', onCall);
    try {
      await starting;
      await this.#wait('a call', options, () => this.connected || this.#end || undefined, false);
    } finally {
      this.line.off('call', onCall);
    }
  }

  /** Starts the line, which `call` and `answer` otherwise do. */
  async start(): Promise<void> {
    this.#stopped = false;
    if (this.line.state !== 'up') await this.#drive(this.line.start());
  }

  /**
   * Types bytes, or a string as UTF-8; Return is `\r`. Resolves when the PAD has taken it all, which flow control may
   * delay. After the escape character (DLE) come the X.28 commands CLR, INT and RESET, or an empty line to go back.
   */
  async type(text: string | Uint8Array): Promise<void> {
    const typed = bytesOf('what is typed', text);
    const circuit = this.#needCall('type');
    this.#pad.type(typed);
    const isTaken = (): boolean => this.#pad.typeAhead === 0 || circuit !== this.#circuit;
    const left = await new Promise((resolve) => this.#pad.watchers.when(isTaken, () => resolve(this.#pad.typeAhead)));
    if (left) throw new X25Error('X25_DATA_LOST', `the call ended with ${left} typed bytes still waiting`);
  }

  /** The BREAK key, which does what X.3 parameter 7 says. */
  pressBreak(): void {
    this.#needCall('press BREAK');
    this.#pad.pressBreak();
  }

  /**
   * Waits for output that no earlier wait has matched, and gives it up to the end of the match. Rejects, quoting what
   * came instead, if the call ends first or the time runs out.
   */
  async waitFor(wanted: string | RegExp | Uint8Array, options: { timeout?: number } = {}): Promise<string> {
    const pattern = isRegExp(wanted) ? wanted : bytesOf('what to wait for', wanted);
    const what = isRegExp(wanted) ? String(wanted) : show(wanted);
    return this.#wait(what, options, this.#screen.search(pattern), true);
  }

  /** Waits for the call to end, with all of its output shown, and says how it ended. */
  waitForClear(options: { timeout?: number } = {}): Promise<CallEnd> {
    return this.#wait('the call to end', options, () => this.#end, true);
  }

  /** Forgets all output so far, so that `screen`, `output` and `waitFor` see only what comes next. */
  clearScreen(): void {
    this.#screen.clear();
    this.#pad.setBusy(false);
  }

  /** Hangs up at once, as a dropped carrier would. */
  clear(): Promise<void> {
    return this.#drive(this.#hangUp());
  }

  /** Hangs up, and stops the line if it is the terminal's own. */
  async stop(): Promise<void> {
    this.#stopped = true;
    await Promise.all([this.clear(), this.#ownsLine && this.#drive(this.line.stop())]);
    this.#pad.watchers.check();
  }

  async #prepare(): Promise<void> {
    if (this.connected) throw new X25Error('X25_INVALID_STATE', 'the terminal has a call already');
    this.#end = undefined;
    await this.start();
  }

  #needCall(action: string): Circuit {
    if (this.#circuit) return this.#circuit;
    throw new X25Error('X25_INVALID_STATE', `cannot ${action}: the terminal has no call${this.#lastWords()}`);
  }

  #connect(circuit: Circuit): void {
    this.#circuit = circuit;
    // A failure of any of these is a reset or the end of the call, which the reader hears of too.
    this.#pad.connect({
      packetSize: circuit.sending.packetSize,
      send: (data, q, done) =>
        void circuit.send(data, { q }).then(
          () => done(true),
          () => done(false),
        ),
      interrupt: () => void circuit.interrupt().catch(ignore),
      reset: () => void circuit.reset().catch(ignore),
      clear: () => void this.#hangUp(),
    });
    this.#pad.transfer();
    void this.#readAll(circuit);
  }

  async #readAll(circuit: Circuit): Promise<void> {
    const pad = this.#pad;
    for (;;) {
      await new Promise<void>((resolve) =>
        pad.watchers.when(() => pad.canReceive || circuit !== this.#circuit, resolve),
      );
      try {
        const packet = await circuit.receivePacket();
        if (!packet || circuit !== this.#circuit) break;
        pad.receive(packet.data, packet.q, packet.m);
      } catch {
        if (!circuit.isOpen) break;
        pad.wasReset();
      }
    }
    await this.#disconnect(circuit);
  }

  async #hangUp(): Promise<void> {
    const circuit = this.#circuit;
    if (!circuit) return;
    await circuit.clear().catch(ignore);
    await this.#disconnect(circuit);
  }

  async #disconnect(circuit: Circuit): Promise<void> {
    const end = await circuit.closed;
    if (circuit !== this.#circuit) return;
    this.#circuit = undefined;
    this.#end = end;
    this.#pad.wait();
    this.#pad.discardInput();
    this.#pad.disconnect();
  }

  #obey(command: string): void {
    const name = command.trim().toUpperCase();
    if (name === 'CLR') return void this.#hangUp();
    if (name === 'INT') this.#circuit?.interrupt().catch(ignore);
    else if (name === 'RESET') this.#circuit?.reset().catch(ignore);
    else if (name !== '') this.#pad.report('ERR');
    this.#pad.transfer();
  }

  #show(bytes: Buffer): void {
    this.#screen.add(bytes);
    if (this.#screen.bytes.length >= SCREEN_LIMIT) this.#pad.setBusy(true);
  }

  #timeoutIn(options: { timeout?: number }): number {
    checkKeys('wait options', options, ['timeout']);
    return checkMilliseconds('timeout', options.timeout ?? this.#timeout);
  }

  async #wait<T>(
    what: string,
    options: { timeout?: number },
    find: () => T | undefined,
    needsCall: boolean,
  ): Promise<T> {
    const timeout = this.#timeoutIn(options);
    const { watchers } = this.#pad;
    let found: T | undefined;
    let late = false;
    const timer = this.#clock.timer(() => {
      late = true;
      watchers.check();
    });
    const isOver = (): boolean => {
      found ??= find();
      return found !== undefined || late || this.#stopped || (needsCall && this.#end !== undefined);
    };
    timer.start(timeout);
    await this.#drive(new Promise((resolve) => watchers.when(isOver, resolve)));
    timer.stop();
    if (found !== undefined) return found;
    if (late) throw new X25Error('X25_TIMEOUT', `waited ${timeout} ms for ${what}${this.#lastWords()}`);
    if (this.#stopped) throw new X25Error('X25_STOPPED', `the terminal was stopped while waiting for ${what}`);
    throw new X25Error('X25_CLEARED', `the call ended while waiting for ${what}${this.#lastWords()}`);
  }

  /**
   * Continues as soon as `work` is done. Waiting for the clock to be idle would hang if the host never stops writing.
   */
  #drive(work: Promise<void>): Promise<void> {
    return Promise.race([work, drive(this.#clock, work)]);
  }

  #lastWords(): string {
    const { unread, bytes } = this.#screen;
    if (bytes.length >= SCREEN_LIMIT) return `; the screen is full (${SCREEN_LIMIT} bytes): call clearScreen()`;
    if (unread.length === 0) return '; there is no new output';
    return `; the new output ends with ${show(textOf(unread).slice(-SHOWN_ON_FAILURE))}`;
  }
}
