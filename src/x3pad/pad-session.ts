/** One run of X3PAD: everything that its commands work on, and its answers to what the far end does. */
import type { Buffer } from 'buffer';
import { ignore } from '../base/async';
import type { Clock } from '../base/clock';
import type { Files } from '../base/files';
import { CR } from '../pad/characters';
import { END_OF_INPUT } from '../pad/command-line';
import { Pad } from '../pad/pad';
import type { X25AM } from '../x25am/x25am';
import { type Clearing, describeClearing, detailLine } from './clearing';
import { FileNames } from './file-names';
import { applyFilter, type X3PADFilter } from './filters';
import { HostConnection } from './host-connection';
import { Outputs, type X3PADOutput } from './outputs';
import type { SubdeviceName } from './run-command';
import { type Settings, showParameters, startingProfile } from './settings';
import { Sources } from './sources';

export interface PadSessionOptions {
  readonly clock: Clock;
  readonly files: Files;
  readonly filter: X3PADFilter;
  readonly echoCommands: boolean;
  readonly linger: number;
}

export class PadSession {
  readonly options: PadSessionOptions;
  readonly pad: Pad;
  readonly settings: Settings;
  readonly connection: HostConnection;
  readonly outputs: Outputs;
  readonly sources = new Sources();
  readonly names = new FileNames();
  /** The manual's state: whether input, from whatever source, is data or commands. */
  transferring = false;
  lastClearing: Clearing | undefined;
  /** The line that FC edits. */
  previousLine: string | undefined;
  errors = 0;
  inputEnded = false;
  exiting = false;
  failure: Error | undefined;
  /** Fires when BREAK or `stop` cuts short what is being done. */
  work = new AbortController();
  /** Whether a command is being run, rather than waited for. */
  running = false;
  #typedLine: string | undefined;

  constructor(am: X25AM, subdevice: SubdeviceName, output: X3PADOutput, options: PadSessionOptions) {
    this.options = options;
    const onFailure = (error: Error): void => this.stop(error);
    this.outputs = new Outputs(output, options.files, {
      onBusy: (busy) => this.pad.setBusy(busy),
      onWriteError: (role, name, error) => {
        this.error(`I CANNOT WRITE TO ${name}.`, error.message);
        this.reply(`I HAVE CLOSED THE ${role} FILE ${name}.`);
      },
      onFailure,
    });
    this.pad = new Pad(
      {
        show: (bytes, origin) => this.outputs.show(bytes, origin),
        onEscape: () => {
          this.transferring = false;
        },
        onCommand: (line) => {
          if (line === END_OF_INPUT) this.exiting = true;
          else this.#typedLine = line;
        },
        onChange: (parameters) => this.pad.report(showParameters(parameters, this.settings).join('\r\n')),
      },
      { clock: options.clock, profile: startingProfile(), echoCommands: options.echoCommands },
    );
    this.settings = { pad: this.pad, address: undefined, parity: 'NONE', prompt: '}' };
    this.connection = new HostConnection(am, subdevice, {
      settings: this.settings,
      onConnected: (incoming) => this.#onConnected(incoming),
      onData: (data) => this.#onData(data),
      onReset: () => {
        this.pad.wasReset();
        this.pad.report('CALL RESET. DATA MAY HAVE BEEN LOST.');
      },
      onCleared: (clearing, asked, unsent) => this.#onCleared(clearing, asked, unsent),
      onFailure,
    });
  }

  get isConnected(): boolean {
    return this.connection.address !== undefined;
  }

  get isAborted(): boolean {
    return this.work.signal.aborted;
  }

  reply(...lines: readonly string[]): void {
    this.pad.reply(lines.join('\r\n'));
  }

  /** One of the manual's errors, then our explanation and the place in a file, where there are any. */
  error(message: string, explanation = ''): void {
    this.errors++;
    const details = [this.sources.place, explanation].filter(Boolean).join(': ');
    this.reply(`ERROR: ${message}`, ...(details ? [detailLine(details)] : []));
  }

  reportUnsent(bytes: number): void {
    if (bytes > 0) this.error(`${bytes} ${bytes === 1 ? 'BYTE WAS' : 'BYTES WERE'} NOT SENT.`);
  }

  /** Cuts short the command in progress, and every file that led to it. */
  abort(): void {
    this.sources.abandon();
    this.work.abort();
    this.pad.discardInput();
  }

  stop(failure?: Error): void {
    this.failure ??= failure;
    this.exiting = true;
    this.abort();
  }

  /** Resolves once `condition` holds, or the work in hand is cut short. */
  until(condition: () => boolean): Promise<void> {
    return new Promise<void>((resolve) => this.pad.watchers.when(() => this.isAborted || condition(), resolve));
  }

  /** Waits for `work`, unless it is cut short first, in which case it goes on unwatched. */
  async untilDone(work: Promise<void>): Promise<void> {
    let done = false;
    void work.catch(ignore).then(() => {
      done = true;
      this.pad.watchers.check();
    });
    await this.until(() => done);
    if (done) await work;
  }

  /** Like `until`, but gives up once no packet has moved for `ms`, unless it is our own terminal that is slow. */
  async untilQuiet(ms: number, condition: () => boolean): Promise<void> {
    let quiet = false;
    const timer = this.options.clock.timer(() => {
      quiet = true;
      this.pad.watchers.check();
    });
    while (!this.isAborted && !condition() && !quiet) {
      await this.until(() => !this.outputs.isBusy);
      const { traffic } = this.connection;
      timer.start(ms);
      await this.until(() => quiet || condition() || traffic !== this.connection.traffic);
      timer.stop();
    }
  }

  /**
   * Lets the user type until there is a command line, which it gives, or until the state changes or the input ends.
   * Without a prompt, typing is data.
   */
  async readTerminal(prompt?: string): Promise<string | undefined> {
    const { pad } = this;
    this.#typedLine = undefined;
    if (prompt === undefined) pad.transfer();
    else pad.prompt(prompt);
    await this.until(() => pad.state === 'waiting' || this.isOutOfInput);
    if (pad.isMidCommand && !this.isAborted) pad.type(Uint8Array.of(CR));
    return this.#typedLine;
  }

  get isOutOfInput(): boolean {
    return this.inputEnded && this.pad.typeAhead === 0;
  }

  #onConnected(incoming: boolean): void {
    this.transferring = true;
    this.pad.wait();
    if (incoming) this.pad.report('CALL ESTABLISHED.');
    else this.reply('CALL ESTABLISHED.');
  }

  #onData(data: Buffer): Buffer {
    this.outputs.write('RECEIVE', data);
    return applyFilter(this.options.filter, data);
  }

  #onCleared(clearing: Clearing, asked: boolean, unsent: number): void {
    this.transferring = false;
    this.lastClearing = clearing;
    const lines = describeClearing(clearing).join('\r\n');
    if (asked) this.reply(lines);
    else this.pad.report(lines);
    this.reportUnsent(unsent);
  }
}
