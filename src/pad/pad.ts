/**
 * An X.3 PAD: characters on one side, data and X.29 messages on the other.
 *
 * Nothing here waits. Each side is told when to hold off: the terminal by `typeAhead` (and by XOFF, if parameter 5
 * allows), the host by `canReceive`. `watchers` are checked whenever either may have changed.
 * Any method may be called from inside any callback.
 */
import { Buffer } from 'buffer';
import { copyOf } from '../base/bytes';
import type { Clock, Timer } from '../base/clock';
import { X25Error } from '../base/errors';
import { Assembler } from './assembler';
import { CR, DLE, LF, XOFF, XON } from './characters';
import { CommandLine } from './command-line';
import { indicationOfBreak, MessageCollector, obey } from './messages';
import { Outbox, type Send } from './outbox';
import { ON_BREAK, PARITY, type PadParameters, ParameterSet, SIGNALS, X3 } from './parameters';
import { withParity } from './parity';
import { type Origin, Printer } from './printer';
import { TypeAhead } from './type-ahead';
import { Watchers } from './watchers';

/** What a PAD's call user data starts with (X.29). */
export const X29_PROTOCOL_ID: readonly number[] = [1, 0, 0, 0];

/** Typing waits while this much data waits for the window, or this much echo for the terminal. XOFF comes here too. */
export const HIGH_WATER = 4096;
/** With this much type-ahead, further typing is refused. The typist has ignored every signal to wait. */
const MOST_TYPE_AHEAD = 2 * 1024 * 1024;
/** Once this many answers wait to be sent, the PAD stops reading from the host. */
const MOST_WAITING_MESSAGES = 16;
const MS_PER_IDLE_TICK = 50;

/** The terminal, and the program that gives commands their meaning. */
export interface PadOwner {
  show(bytes: Buffer, origin: Origin): void;
  /** The user left data transfer. Typing waits until `prompt` or `transfer`. */
  onEscape(): void;
  /** A line was typed at the prompt. Typing waits until `prompt` or `transfer`. */
  onCommand(line: string): void;
  /** The host changed these parameters. */
  onChange?(parameters: readonly number[]): void;
}

/** One call. */
export interface PadLink {
  readonly packetSize: number;
  readonly send: Send;
  interrupt(): void;
  reset(): void;
  /** The host invited the PAD to clear, and everything that it sent before has been shown. */
  clear(): void;
}

export interface PadOptions {
  readonly clock: Clock;
  readonly profile: PadParameters;
  readonly echoCommands?: boolean | 'asParameter2';
}

interface Call {
  readonly link: PadLink;
  readonly outbox: Outbox;
  readonly collector: MessageCollector;
}

/** `'waiting'` is the command state while its owner is at work. */
export type PadState = 'waiting' | 'command' | 'transfer';

export class Pad {
  readonly parameters: ParameterSet;
  readonly watchers = new Watchers();
  readonly #owner: PadOwner;
  readonly #printer: Printer;
  readonly #assembler: Assembler;
  readonly #commandLine: CommandLine;
  readonly #typeAhead = new TypeAhead();
  readonly #idleTimer: Timer;
  #state: PadState = 'waiting';
  #call: Call | undefined;
  #afterCommandCr = false;
  #sentXoff = false;
  #pumping = false;
  #pumpAgain = false;

  constructor(owner: PadOwner, { clock, profile, echoCommands = true }: PadOptions) {
    this.#owner = owner;
    this.parameters = new ParameterSet(profile);
    this.#printer = new Printer(this.parameters, (bytes, origin) => owner.show(bytes, origin));
    this.#assembler = new Assembler(this.parameters, this.#printer, (data) => this.send(data));
    this.#commandLine = new CommandLine(this.#printer, () =>
      echoCommands === 'asParameter2' ? this.parameters.get(X3.echo) === 1 : echoCommands,
    );
    this.#idleTimer = clock.timer(() => this.forward());
  }

  get state(): PadState {
    return this.#state;
  }

  /** Bytes typed and not yet looked at. */
  get typeAhead(): number {
    return this.#typeAhead.length;
  }

  /** Bytes forwarded and not yet sent. */
  get unsent(): number {
    return this.#call?.outbox.bytes ?? 0;
  }

  /** Whether a command has been begun at the prompt. */
  get isMidCommand(): boolean {
    return this.#state === 'command' && !this.#commandLine.isEmpty;
  }

  get isAllShown(): boolean {
    return this.#printer.isEmpty;
  }

  /** Whether to take another packet from the host. Leaving it unread is what closes the window. */
  get canReceive(): boolean {
    return this.#printer.isEmpty && (this.#call?.outbox.messages ?? 0) < MOST_WAITING_MESSAGES;
  }

  /** The byte that leaves data transfer, if any. */
  get escapeCharacter(): number | undefined {
    const recall = this.parameters.get(X3.recall);
    return recall === 1 ? DLE : recall || undefined;
  }

  type(bytes: Uint8Array): void {
    if (this.typeAhead >= MOST_TYPE_AHEAD) {
      const problem = `${this.typeAhead} typed bytes are waiting, and the limit is ${MOST_TYPE_AHEAD}`;
      throw new X25Error('X25_LIMIT_EXCEEDED', `${problem}; wait for one type() to finish before the next`);
    }
    let start = 0;
    for (const [index, byte] of bytes.entries()) {
      if (!this.#obeyFlowControl(this.parameters.characterOf(byte))) continue;
      this.#typeAhead.add(bytes.subarray(start, index));
      start = index + 1;
    }
    this.#typeAhead.add(bytes.subarray(start));
    this.#pump();
  }

  /** Does what parameter 7 says. Outside data transfer the key's meaning is the owner's. */
  pressBreak(): void {
    const call = this.#call;
    if (!call || this.#state !== 'transfer') return;
    const actions = this.parameters.get(X3.onBreak);
    if (actions === 0) return;
    const discarding = (actions & ON_BREAK.discard) !== 0;
    this.#printer.newPage();
    if (discarding) {
      this.parameters.set(X3.discardOutput, 1);
      this.#dropInput();
    }
    if (actions & ON_BREAK.reset) call.link.reset();
    if (actions & ON_BREAK.interrupt) call.link.interrupt();
    this.#assembler.forward();
    if (actions & ON_BREAK.indicate && call.outbox.messages < MOST_WAITING_MESSAGES) {
      call.outbox.add(indicationOfBreak(discarding), true);
    }
    if (actions & ON_BREAK.escape) this.#escape();
    this.#pump();
  }

  /** Leaves data transfer whatever parameter 1 says. Type-ahead must not be run as commands: says how much was dropped. */
  escape(): number {
    if (this.#state !== 'transfer') return 0;
    const dropped = this.#typeAhead.clear();
    this.#escape();
    this.#pump();
    return dropped;
  }

  /** Changes a parameter for good. */
  configure(parameter: number, value: number): void {
    this.parameters.configure(parameter, value);
    this.#restartIdleTimer();
    this.#pump();
  }

  /** Says whether the terminal is too busy to be shown more. */
  setBusy(busy: boolean): void {
    this.#printer.busy = busy;
    this.#pump();
  }

  /** Reads a command. The prompt is shown if parameter 6 allows. */
  prompt(prompt: string): void {
    this.#enter('command');
    this.#commandLine.start(this.parameters.has(X3.serviceSignals, SIGNALS.prompt) ? prompt : '');
    this.#pump();
  }

  transfer(): void {
    if (this.#call) this.#enter('transfer');
    this.#pump();
  }

  /** Stops reading what is typed, until `prompt` or `transfer`. */
  wait(): void {
    this.#enter('waiting');
    this.#pump();
  }

  /** Shows a line that the user asked for. */
  reply(line: string): void {
    this.#printer.add('signal', Buffer.from(`${line}\r\n`), true);
    if (this.#state === 'command') this.#commandLine.display();
    this.#pump();
  }

  /** Leaves the cursor at the start of an empty line. */
  endLine(): void {
    this.#printer.add('echo', [], true);
    this.#pump();
  }

  /** Shows a line that the user did not ask for, if parameter 6 allows. */
  report(line: string): void {
    if (this.parameters.has(X3.serviceSignals, SIGNALS.reports)) this.reply(line);
  }

  /** Sends data that was not typed, as one record. */
  send(data: Buffer): void {
    this.#call?.outbox.add(data, false);
    this.#printer.newPage();
    this.#pump();
  }

  /** Sends what has been typed so far. */
  forward(): void {
    this.#assembler.forward();
  }

  /** Forgets what has been typed and not yet forwarded or obeyed, and says how many bytes that was. */
  discardInput(): number {
    const dropped = this.#dropInput();
    this.#pump();
    return dropped;
  }

  connect(link: PadLink): void {
    this.#call = { link, outbox: new Outbox(link.send, () => this.#pump()), collector: new MessageCollector() };
    this.#assembler.packetSize = link.packetSize;
  }

  /** Takes one packet's user data. */
  receive(data: Uint8Array, q = false, more = false): void {
    const call = this.#call;
    if (!call) return;
    if (q) {
      const message = call.collector.add(data, more);
      // Handle messages in order with the data, so that earlier output is shown with the earlier parameters.
      if (message) this.#printer.afterwards(() => this.#obey(call, message));
    } else if (data.length > 0) {
      this.#printer.add('data', copyOf(data));
    }
    this.#pump();
  }

  /**
   * The circuit was reset. In X.29 a reset stops the discarding of output, because the host's Set for that may be lost.
   */
  wasReset(): void {
    this.#call?.collector.clear();
    this.parameters.set(X3.discardOutput, 0);
  }

  /** Ends the call and undoes the host's settings. Says how many bytes meant for the host never left. */
  disconnect(): number {
    const outbox = this.#call?.outbox;
    if (!outbox) return 0;
    // Input that was meant for the host must not be run as commands.
    const typed = this.#state === 'transfer' ? this.#dropInput() : 0;
    if (this.#state === 'transfer') this.#enter('waiting');
    this.#call = undefined;
    this.parameters.restore();
    this.#pump();
    return outbox.bytes + outbox.lost + typed;
  }

  #obey(call: Call, message: Buffer): void {
    if (call !== this.#call) return;
    const { answer, changed = [], clear, forward } = obey(message, this.parameters);
    if (forward) this.forward();
    if (answer) call.outbox.add(answer, true);
    if (changed.length > 0) {
      if (changed.includes(X3.pageWait)) this.#printer.newPage();
      this.#restartIdleTimer();
      this.#owner.onChange?.(changed);
    }
    if (clear) call.link.clear();
  }

  #enter(state: PadState): void {
    if (this.#state === 'transfer' && state !== 'transfer') this.#idleTimer.stop();
    if (state === 'transfer') this.#commandLine.clear();
    if (state !== this.#state) this.#printer.newPage();
    this.#printer.paging = state === 'transfer';
    this.#state = state;
  }

  #escape(): void {
    this.#enter('waiting');
    this.#assembler.forward();
    this.#owner.onEscape();
  }

  #dropInput(): number {
    this.#commandLine.clear();
    return this.#typeAhead.clear() + this.#assembler.clear();
  }

  /** XON and XOFF act as they arrive: behind other type-ahead, XON could wait for the very output it would release. */
  #obeyFlowControl(character: number): boolean {
    if (character !== XON && character !== XOFF) return false;
    const controls = this.parameters.get(X3.flowControl) === 1;
    if (controls) this.#printer.stopped = character === XOFF;
    if (character === XOFF) return controls;
    this.#printer.newPage();
    return controls || this.parameters.get(X3.pageWait) > 0;
  }

  #pump(): void {
    this.#pumpAgain = true;
    if (this.#pumping) return;
    this.#pumping = true;
    try {
      while (this.#pumpAgain) {
        this.#pumpAgain = false;
        this.#printer.flush();
        this.#call?.outbox.flush();
        this.#readTypeAhead();
        if (!this.#pumpAgain) this.#controlTypist();
      }
    } finally {
      this.#pumping = false;
    }
    this.watchers.check();
  }

  #readTypeAhead(): void {
    let taken = false;
    for (let byte = this.#typeAhead.peek(); byte !== undefined && this.#canTake(byte); byte = this.#typeAhead.peek()) {
      this.#typeAhead.skip();
      this.#take(byte);
      taken = true;
    }
    if (!taken) return;
    this.#pumpAgain = true;
    this.#restartIdleTimer();
  }

  #canTake(byte: number): boolean {
    if (this.#state === 'waiting' || this.#printer.ownBytes >= HIGH_WATER) return false;
    return (
      this.#state === 'command' ||
      this.unsent < HIGH_WATER ||
      this.parameters.characterOf(byte) === this.escapeCharacter
    );
  }

  #take(byte: number): void {
    const character = this.parameters.characterOf(byte);
    const endsCommandCrLf = this.#afterCommandCr && character === LF;
    this.#afterCommandCr = this.#state === 'command' && character === CR;
    if (endsCommandCrLf) return;
    if (this.#state === 'command') this.#takeCommand(character);
    else if (character === this.escapeCharacter) this.#escape();
    else if (this.parameters.has(X3.parity, PARITY.check) && byte !== withParity(byte, 'EVEN'))
      this.report('PARITY ERROR');
    else this.#assembler.take(byte);
  }

  #takeCommand(character: number): void {
    const line = this.#commandLine.take(character);
    if (line === undefined) return;
    this.#enter('waiting');
    this.#owner.onCommand(line);
  }

  #restartIdleTimer(): void {
    const ticks = this.parameters.get(X3.editing) === 1 ? 0 : this.parameters.get(X3.idleTimer);
    if (ticks > 0 && this.#assembler.length > 0) this.#idleTimer.start(ticks * MS_PER_IDLE_TICK);
    else this.#idleTimer.stop();
  }

  #controlTypist(): void {
    const control = this.parameters.get(X3.deviceControl);
    const allowed = control === 2 || (control === 1 && this.#state === 'transfer');
    const hold = allowed && this.typeAhead >= (this.#sentXoff ? 1 : HIGH_WATER);
    if (hold === this.#sentXoff) return;
    this.#sentXoff = hold;
    this.#printer.sendNow(hold ? XOFF : XON);
  }
}
