/**
 * One call, or one PVC, with a terminal: whose turn it is, and what ends the requests that are waiting.
 *
 * Every event changes some state and then calls `pump`, which does all that has become possible.
 */
import type { VirtualCircuit } from '../../circuits/circuit';
import type { DataPacket } from '../../codec/packet-types';
import { GUARDIAN_ERROR, SETMODE } from '../basics/constants';
import { type Failure, failure } from '../basics/errors';
import { type Request, RequestQueue } from '../file-system/request';
import { asReset } from '../subdevice/losses';
import { finishSetmode } from '../subdevice/setmode';
import { modeSequence } from './blocks';
import { Conversation } from './conversation';
import { Invitation } from './invitation';
import { Output } from './output';
import { PadControl } from './pad-control';
import { Page } from './page';
import { ResetWatch } from './reset-watch';
import { SpeedInquiry } from './speed';
import type { ItiState } from './state';
import { TypeAhead } from './type-ahead';

export class TerminalCall {
  readonly pad: PadControl;
  readonly speed: SpeedInquiry;
  readonly invitation: Invitation;
  /** The mode that the terminal is in. */
  isPage = false;

  readonly #state: ItiState;
  readonly #circuit: VirtualCircuit;
  readonly #output: Output;
  readonly #input: TypeAhead;
  readonly #conversation: Conversation;
  readonly #page: Page;
  readonly #resetWatch = new ResetWatch();

  /** Writes and changes of mode that wait for their turn. */
  readonly #turns = new RequestQueue();
  readonly #writes = new RequestQueue();
  readonly #reads = new RequestQueue();
  /** The SETMODE whose mode sequence is out. */
  #switching: Request | undefined;
  /** What went wrong while no request was there to hear of it. */
  #untold: Failure | undefined;
  #ignoresBreak = false;
  #isPumping = false;

  constructor(state: ItiState, circuit: VirtualCircuit) {
    this.#state = state;
    this.#circuit = circuit;
    this.#output = new Output(circuit, () => {
      this.invitation.progressed();
      this.pump();
    });
    this.#input = new TypeAhead(circuit);
    this.#conversation = new Conversation(state, this.#output, this.#input);
    this.#page = new Page(state, this.#output, this.#input, () => this.pump());
    this.speed = new SpeedInquiry(state, this.#output);
    this.invitation = new Invitation(state, this.#output);
    this.pad = new PadControl(state, this.#output, {
      indicated: (parameters): void => this.speed.indicated(parameters),
      broke: (): void => this.#broke(),
      inputIsStale: (): void => this.#discardInput(),
    });
  }

  get holdsInput(): boolean {
    return !this.#input.isEmpty || this.#conversation.holdsPartOfLine;
  }

  /** READ, WRITE or WRITEREAD. */
  transfer(request: Request): void {
    const reads = request.operation !== 'write';
    const untold = this.#untold;
    // As under PTP, a reset is reported to a read, whose data it may have destroyed.
    if (untold && (reads || untold.error !== GUARDIAN_ERROR.RESET)) {
      this.#untold = undefined;
      request.fail(untold);
      return;
    }
    if (reads) this.#ignoresBreak = false;
    this.pad.releaseSet();
    (request.operation === 'read' ? this.#reads : this.#turns).push(request);
    this.pump();
  }

  /** SETMODE 8 or 28, which takes its turn behind earlier writes. */
  changeMode(request: Request): void {
    this.#turns.push(request);
    this.pump();
  }

  pump(): void {
    if (this.#isPumping) return;
    this.#isPumping = true;
    while (this.#isLive && (this.#startNext() || this.#serveRead() || this.#listen() || this.#takePacket()));
    this.#isPumping = false;
  }

  /** The circuit was reset. Unless the application knows, a read hears of it now or later. */
  reset(why: Failure, isKnown: boolean): void {
    const isTold = isKnown || this.#reads.first !== undefined;
    this.#input.forget();
    this.#abort(why);
    this.invitation.repeat();
    if (!isTold) this.#tellLater(asReset(why));
    this.pump();
  }

  /** Ends every request and timer. A PVC can be used again afterwards. */
  failAll(why: Failure): void {
    this.invitation.stop();
    this.#abort(why);
    if (this.#state.subdevice.files.size === 0) this.#untold = undefined;
    this.#ignoresBreak = false;
  }

  get #isLive(): boolean {
    const { connection } = this.#state.subdevice;
    return connection.circuit === this.#circuit && !connection.obstacle;
  }

  get #hasTransfers(): boolean {
    return (this.#reads.first ?? this.#writes.first ?? this.#turns.first) !== undefined;
  }

  // The steps of `pump`. Each says whether it did anything.

  #startNext(): boolean {
    if (this.#page.isSwitching) return false;
    const { modes } = this.#state;
    if (modes.isPage !== this.isPage) {
      this.#switchTo(modes.isPage, (why) => why && this.#switchFailed(why));
      return true;
    }
    this.pad.sendSetIfDue(this.isPage);
    if (this.#page.isBusy) return false;
    const request = this.#turns.first;
    if (!request) {
      this.invitation.sendIfWanted();
      return false;
    }
    this.pad.beforeOutput();
    if (request.operation === 'setmode') this.#startModeChange(request);
    else this.#startWrite(request);
    return true;
  }

  #serveRead(): boolean {
    const request = this.#reads.first;
    if (!request || this.#page.isSwitching) return false;
    if (this.isPage) {
      this.pad.beforeOutput();
      this.#page.read(request);
    } else this.#conversation.read(request);
    return request.ended;
  }

  #listen(): boolean {
    return (this.isPage || this.#page.isSwitching) && this.#page.listen(this.isPage);
  }

  #takePacket(): boolean {
    const packet = this.#output.isBackedUp ? undefined : this.#circuit.readUnacknowledged();
    // A reset waits in `#untold`, so that it does not hold up the X.29 messages behind it.
    if (packet?.type !== 'data') return packet?.type === 'reset';
    if (packet.q) {
      this.#input.pass(packet);
      this.pad.receive(packet);
    } else this.#takeData(packet);
    return true;
  }

  #takeData(packet: DataPacket): void {
    const { reportsReset, parity } = this.#state.modes;
    const scanned = reportsReset ? this.#resetWatch.scan(packet.userData, parity) : undefined;
    if (scanned?.wasReset) this.#terminalWasReset();
    this.#input.add(packet, scanned?.input ?? packet.userData);
  }

  #startWrite(request: Request): void {
    this.#writes.push(request);
    if (this.isPage) this.#page.write(request);
    else {
      this.#conversation.write(request, () => {
        if (request.operation === 'write') request.finish(undefined, request.data.length);
        else this.#reads.push(request);
      });
    }
  }

  // Changes of mode.

  #startModeChange(request: Request): void {
    const { modes } = this.#state;
    const isRestore = request.code === SETMODE.RESTORE;
    const previous = isRestore ? [] : [Number(modes.isPage), modes.retries];
    this.#turns.remove(request);
    if (isRestore && !this.isPage) {
      finishSetmode(request);
      return;
    }
    if (!isRestore) modes.retries = request.param2 ?? modes.retries;
    this.#switching = request;
    this.#switchTo(!isRestore && request.param1 === 1, (why) => {
      this.#switching = undefined;
      if (why) request.fail(why);
      else finishSetmode(request, ...previous);
    });
  }

  /** The PAD has page mode's parameters for as long as the ACK is awaited, so that it forwards it. */
  #switchTo(isPage: boolean, done: (why?: Failure) => void): void {
    this.#discardInput();
    if (isPage) this.pad.sendSet(true);
    this.#sendSequence(isPage, done);
  }

  /** A terminal that does not answer is left in conversation mode, where anything can talk to it. */
  #sendSequence(isPage: boolean, done: (why?: Failure) => void): void {
    this.#resetWatch.expectsAck = false;
    this.#page.switchTo(isPage, (why) => {
      this.isPage = isPage && !why;
      this.#state.modes.isPage = this.isPage;
      if (!this.isPage) this.pad.sendSet(false);
      done(why);
    });
  }

  /** For a mode sequence that no SETMODE was waiting on. */
  #switchFailed(why: Failure): void {
    const explained = { ...why, why: `the terminal's mode could not be set: ${why.why}` };
    if (!this.#hasTransfers) this.#tellLater(explained);
    this.#failTransfers(explained);
  }

  // What ends requests early.

  #broke(): void {
    if (this.#ignoresBreak) return;
    this.#ignoresBreak = true;
    this.#output.cutText();
    this.#failTransfers(failure('BREAK', 'BREAK was pressed at the terminal'));
    this.#state.breaks.pressed();
  }

  #terminalWasReset(): void {
    this.#output.cutText();
    this.#failTransfers(failure('TERMINAL_RESET', 'the terminal was reset'));
    if (this.#page.isSwitching) this.#page.repeatSwitch();
    else if (this.isPage) this.#sendSequence(true, (why) => why && this.#switchFailed(why));
    else {
      this.#resetWatch.expectsAck = true;
      this.#output.reply(modeSequence(false, this.#state.subdevice.config));
    }
  }

  /** Ends the reads and writes, and drops their data in both directions. Changes of mode go on. */
  #failTransfers(why: Failure): void {
    for (let request = this.#writes.first; request; request = this.#writes.first) {
      request.onCancel?.();
      request.fail(why);
    }
    for (const request of [...this.#turns]) if (request.operation !== 'setmode') request.fail(why);
    this.#reads.failAll(why);
    if (!this.#page.isSwitching) this.#page.stop();
    this.#discardInput();
  }

  #abort(why: Failure): void {
    this.#output.withdrawAll();
    this.#page.stop();
    this.#failTransfers(why);
    this.#switching?.fail(why);
    this.#switching = undefined;
    this.#turns.failAll(why);
    this.speed.failAll(why);
    this.pad.reset();
  }

  #discardInput(): void {
    this.#input.discard();
    this.#conversation.forgetLine();
  }

  #tellLater(why: Failure): void {
    if (this.#state.subdevice.files.size > 0) this.#untold = why;
  }
}
