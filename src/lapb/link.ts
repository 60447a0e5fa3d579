/**
 * LAPB (X.25 section 2): makes a reliable carrier of packets out of one of frames that may be lost or repeated.
 * This file sets the link up, resets it and takes it down. `transfer.ts` numbers the frames in between.
 */
import type { Buffer } from 'buffer';
import type { Clock, Timer } from '../base/clock';
import { X25Error } from '../base/errors';
import { encodeFrameReject, FRMR_REASON, type FrameFault, parseFrame, serializeFrame } from '../codec/frame';
import type { Frame, UnnumberedFrame } from '../codec/frame-types';
import type { MessageOrigin } from '../transport/contract';
import { type FrameStats, newFrameStats } from './counters';
import type { LapbOptions } from './options';
import { type Action, FRAME_KIND, type LinkState, ON_RECEIVE, type Received } from './state-table';
import { Transfer, type TransferOwner } from './transfer';

/** An option of `Line` that both ends of a link must fit to each other. */
export type LinkSetting = 'role' | 'link.modulo' | 'link.n1';

/** Both neighbours of the link. `sendFrame` never calls back into it; the others may. */
export interface LapbObserver {
  sendFrame(frame: Buffer, origin: MessageOrigin | undefined): void;
  receivePacket(packet: Buffer, origin: MessageOrigin | undefined): void;
  up(): void;
  /** Packets may have been lost. A reset is `down`, then `up`. */
  down(reason: Error | undefined): void;
  /** N2 repeats have not opened the link. The tries go on. */
  setUpFailed(reason: X25Error): void;
  /** The same, for a reset by DISC. */
  resetFailed?(reason: X25Error): void;
  /** The queue has shrunk, or `close` has finished. */
  progressed(): void;
  frameRejected?(direction: 'sent' | 'received', info: Buffer): void;
  mismatched?(setting: LinkSetting, evidence: string): void;
}

const ADDRESS_A = 0x03;
const ADDRESS_B = 0x01;

const failure = (what: string): X25Error => new X25Error('X25_LINE_DOWN', `LAPB: ${what}`);

export class LapbLink implements TransferOwner {
  readonly options: LapbOptions;
  readonly commandAddress: number;
  readonly responseAddress: number;
  stats: FrameStats = newFrameStats();

  readonly #clock: Clock;
  readonly #observer: LapbObserver;
  readonly #t1: Timer;
  #state: LinkState = 'off';
  #transfer: Transfer | undefined;
  /** The SABM, DISC or FRMR that T1 repeats. */
  #request: Frame<Uint8Array> | undefined;
  #repeatsLeft = 0;
  #isClosing = false;
  /** Our UA opened the link, and it may have been lost. */
  #mayRepeatSetUp = false;
  /** The likeliest reason why the link does not open. */
  #hint: string | undefined;

  constructor(options: LapbOptions, clock: Clock, observer: LapbObserver) {
    this.options = options;
    this.commandAddress = options.role === 'dte' ? ADDRESS_B : ADDRESS_A;
    this.responseAddress = options.role === 'dte' ? ADDRESS_A : ADDRESS_B;
    this.#clock = clock;
    this.#observer = observer;
    this.#t1 = clock.timer(() => this.#expire());
  }

  get state(): LinkState {
    return this.#state;
  }

  /** Packets that wait for the window. */
  get waiting(): number {
    return this.#transfer?.waiting ?? 0;
  }

  get isFlushed(): boolean {
    return this.#transfer?.isFlushed ?? true;
  }

  carrierUp(): void {
    this.#isClosing = false;
    this.#hint = undefined;
    if (this.options.waitsForPeer) this.#rest();
    else this.#connect();
  }

  carrierDown(reason?: Error): void {
    this.#t1.stop();
    this.#enter('off', reason);
  }

  /** Sends DISC. The state is `off` once that is answered. */
  close(): void {
    this.#isClosing = true;
    if (this.#state === 'connected' || this.#state === 'rejecting') this.#disconnect();
    else if (this.#state !== 'disconnecting') this.carrierDown();
  }

  reset(reason: Error): void {
    if (this.#state === 'off') return;
    if (this.options.resetsWithDisc) this.#disconnect(reason);
    else this.#connect(reason);
  }

  /** Packets given while the link is down are dropped: the layer above has been told so. */
  send(packet: Uint8Array, origin?: MessageOrigin): void {
    this.#transfer?.send(packet, origin);
  }

  setBusy(busy: boolean): void {
    this.#transfer?.setBusy(busy);
  }

  /** Takes one frame, and keeps the bytes. */
  receive(bytes: Buffer, from?: MessageOrigin): void {
    if (this.#state === 'off') return;
    const frame = parseFrame(bytes, this.options.modulo);
    // The peer's commands bear the address of our responses.
    const isCommand = frame.address === this.responseAddress;
    if (
      (!isCommand && frame.address !== this.commandAddress) ||
      (frame.type === 'fault' && frame.fault === 'tooShort')
    ) {
      this.stats.invalid++;
      return;
    }
    this.#count(frame);
    const action = ON_RECEIVE[this.#state][this.#classify(frame, isCommand)];
    if (action === 'transfer' || action === 'reject') this.#receiveConnected(action, frame, isCommand, bytes, from);
    else this.#act(action, frame, isCommand);
  }

  // What information transfer needs.

  transmit(frame: Frame<Uint8Array>, origin?: MessageOrigin): void {
    this.stats.sent[frame.type]++;
    this.#observer.sendFrame(serializeFrame(frame), origin);
  }

  deliver(packet: Buffer, origin: MessageOrigin | undefined): void {
    this.#observer.receivePacket(packet, origin);
  }

  progressed(): void {
    this.#observer.progressed();
  }

  giveUp(why: string): void {
    this.reset(failure(why));
  }

  #count(frame: Frame | FrameFault): void {
    if (frame.type === 'fault') this.stats.invalid++;
    else this.stats.received[frame.type]++;
    if (frame.type === 'i' && frame.pf) this.stats.received.iWithPoll++;
  }

  #classify(frame: Frame | FrameFault, isCommand: boolean): Received {
    const { type } = frame;
    if (type === 'fault') return 'invalid';
    if (FRAME_KIND[type] === (isCommand ? 'response' : 'command')) {
      this.#suspect(
        'role',
        `the peer uses our addresses, so both ends are set up as ${this.options.role.toUpperCase()}`,
      );
      return 'invalid';
    }
    if (type === 'sabm' || type === 'sabme') {
      if (type === this.#setMode()) return 'setMode';
      this.#suspect(
        'link.modulo',
        `the peer sends ${type.toUpperCase()}, but this link is modulo ${this.options.modulo}`,
      );
      return 'wrongMode';
    }
    if (type === 'dm') return frame.pf ? 'dmFinal' : 'dmInvitation';
    if (type === 'ua') return frame.pf ? 'ua' : 'uaStray';
    return type === 'disc' || type === 'frmr' ? type : 'numbered';
  }

  #suspect(setting: LinkSetting, evidence: string): void {
    this.#hint = evidence;
    this.#observer.mismatched?.(setting, evidence);
  }

  #frameRejected(direction: 'sent' | 'received', info: Buffer): void {
    this.#observer.frameRejected?.(direction, info);
    // The reasons are in the last octet, in either modulo.
    if (((info.at(-1) ?? 0) & FRMR_REASON.Y) === 0) return;
    this.#observer.mismatched?.(
      'link.n1',
      `a frame was too long for ${direction === 'sent' ? 'this end' : 'the peer'}`,
    );
  }

  #receiveConnected(
    action: 'transfer' | 'reject',
    frame: Frame | FrameFault,
    isCommand: boolean,
    bytes: Buffer,
    from: MessageOrigin | undefined,
  ): void {
    const transfer = this.#transfer;
    if (!transfer) return;
    let reason: number;
    if (action === 'reject' || !('nr' in frame)) {
      const hasInfo = frame.type === 'fault' && frame.fault === 'infoNotAllowed';
      reason = hasInfo ? FRMR_REASON.W | FRMR_REASON.X : FRMR_REASON.W;
    } else if (frame.type === 'i' && frame.info.length > this.options.n1) {
      this.stats.overlong++;
      reason = FRMR_REASON.Y;
    } else if (transfer.isValidNr(frame.nr)) {
      transfer.receive(frame, isCommand, from);
      return;
    } else {
      reason = FRMR_REASON.Z;
    }
    const { modulo } = this.options;
    // The encoder takes from these only the octets that are the control field.
    const control = bytes.subarray(1, 3);
    const info = encodeFrameReject({ modulo, control, vs: transfer.vs, vr: transfer.vr, response: !isCommand, reason });
    this.#ask({ type: 'frmr', address: this.responseAddress, pf: isCommand && frame.pf, info });
    this.#request = { type: 'frmr', address: this.responseAddress, pf: false, info };
    this.#frameRejected('sent', info);
    this.#enter('rejecting', failure(`we rejected a frame (FRMR ${info.toString('hex')})`));
  }

  #act(action: Exclude<Action, 'transfer' | 'reject'>, frame: Frame | FrameFault, isCommand: boolean): void {
    const answer = (type: UnnumberedFrame['type']): void =>
      this.transmit({ type, address: this.responseAddress, pf: frame.pf });
    const actions: Record<typeof action, () => void> = {
      ignore: () => {},
      accept: () => {
        answer('ua');
        if (this.#mayRepeatSetUp && this.#transfer?.startAgain()) return;
        this.#establish(this.options.forgivesRepeatedSetUp);
      },
      established: () => this.#establish(),
      connect: () => this.#connect(),
      reset: () => {
        if (frame.type === 'frmr') this.#frameRejected('received', frame.info);
        this.reset(failure(`the peer sent ${frame.type.toUpperCase()}`));
      },
      resetUnlessRepeated: () => {
        if (this.#transfer?.isProven) this.reset(failure('the peer sent a UA that nothing asked for'));
      },
      answerUa: () => answer('ua'),
      answerDm: () => answer('dm'),
      answerPollWithDm: () => {
        if (isCommand && frame.pf) answer('dm');
      },
      acceptDisc: () => {
        answer('ua');
        this.#rest(failure('the peer disconnected the link'));
      },
      refuseMode: () => {
        answer('dm');
        this.#rest(failure(`${this.#hint}`));
      },
      refused: () => {
        this.#hint ??= 'the peer refuses with DM';
      },
      disconnected: () => this.#afterDisc(),
      rejectAgain: () => {
        if (isCommand && this.#request) this.transmit({ ...this.#request, pf: frame.pf });
      },
    };
    actions[action]();
  }

  #setMode(): 'sabm' | 'sabme' {
    return this.options.modulo === 8 ? 'sabm' : 'sabme';
  }

  #connect(reason?: Error): void {
    this.#ask({ type: this.#setMode(), address: this.commandAddress, pf: true });
    this.#enter('connecting', reason);
  }

  #disconnect(reason?: Error): void {
    this.#ask({ type: 'disc', address: this.commandAddress, pf: true });
    this.#enter('disconnecting', reason);
  }

  #afterDisc(): void {
    if (!this.#isClosing) {
      this.#connect();
      return;
    }
    this.carrierDown();
    this.#observer.progressed();
  }

  /** Waits one T1 in the disconnected phase, so that a peer which has just closed the link is not hounded. */
  #rest(reason?: Error): void {
    this.#t1.start(this.options.t1);
    this.#enter('disconnected', reason);
  }

  #establish(mayRepeat = false): void {
    this.#mayRepeatSetUp = mayRepeat;
    this.#t1.stop();
    this.#hint = undefined;
    this.#enter('connected', this.#transfer && failure('the peer reset the link'));
    if (this.#state !== 'connected') return;
    this.#transfer = new Transfer(this, this.#clock);
    this.#observer.up();
  }

  #ask(request: Frame<Uint8Array>): void {
    this.#request = request;
    this.#repeatsLeft = this.options.n2;
    this.#t1.start(this.options.t1);
    this.transmit(request);
  }

  /** Every change of state ends the information transfer, if there was one. */
  #enter(state: LinkState, reason: Error | undefined): void {
    this.#state = state;
    const transfer = this.#transfer;
    if (!transfer) return;
    transfer.stop();
    this.#transfer = undefined;
    if (!this.#isClosing) this.stats.resets++;
    this.#observer.down(reason);
  }

  #expire(): void {
    const state = this.#state;
    if (state !== 'disconnected') this.stats.timeouts++;
    if (state !== 'disconnected' && this.#request && this.#repeatsLeft-- > 0) {
      this.#t1.start(this.options.t1);
      this.transmit(this.#request);
    } else if (state === 'connecting') {
      this.#rest();
      this.#observer.setUpFailed(this.#unanswered(this.#setMode()));
    } else if (state !== 'disconnecting') {
      this.#connect();
    } else if (this.#isClosing) {
      this.#afterDisc();
    } else {
      // A reset by DISC is repeated until it is answered.
      this.#disconnect();
      this.#observer.resetFailed?.(this.#unanswered('disc'));
    }
  }

  #unanswered(command: UnnumberedFrame['type']): X25Error {
    const { n2, t1 } = this.options;
    const tries = `${n2 + 1} ${command.toUpperCase()} frames, ${t1} ms apart`;
    const hint = this.#hint ? `; ${this.#hint}` : '';
    return new X25Error('X25_TIMEOUT', `LAPB: no UA answered ${tries}${hint}`);
  }
}
