/**
 * A PVC's channel on the line, which outlives each of its connections (RFC 1613, section 6.5).
 *
 * The line and the peer must count from zero together. So each new connection begins with a Reset to the peer, and each
 * lost one ends with a Reset to the line. In between, what the line sends is held.
 */
import type { Timer } from '../../base/clock';
import { X25Error } from '../../base/errors';
import { RESET_CAUSE } from '../../codec/diagnostics';
import { peekPacketType } from '../../codec/packet-decode';
import { encodeControl } from '../../codec/packet-encode';
import type { Modulo, PacketType } from '../../codec/packet-types';
import type { PvcSettings } from '../../transport/contract';
import type { ConnectionUser, XotConnection } from './connection';
import type { XotContext } from './context';
import { End, endsReset, isSequenced, LARGEST_MIXED_WINDOW, moduloOf, relay, repeatsReset } from './relay';

/** X.25's T12: how long the peer has to answer the Reset that begins a connection, in milliseconds. */
const RESET_TIMEOUT = 60_000;

type State =
  /** There is no connection. */
  | { readonly name: 'down' }
  /** The line has not confirmed our Reset. A new connection waits for that. */
  | { readonly name: 'resettingLine'; connection: XotConnection | undefined }
  | { readonly name: 'resettingPeer'; readonly connection: XotConnection }
  /** Until `setUpEnds`, a Reset from the peer is the one that belongs to its own end of the set-up. */
  | { readonly name: 'open'; readonly connection: XotConnection; setUpEnds: number }
  /** The connection has gone, and the line is given time to read what came before the reset drops it. */
  | { readonly name: 'delivering'; readonly reason: X25Error };

const DOWN: State = { name: 'down' };

export class PvcChannel implements ConnectionUser {
  readonly #context: XotContext;
  readonly #terms: PvcSettings;
  readonly #disconnected: (reason: X25Error) => void;
  readonly #timer: Timer;
  #line: End;
  #peer: End;
  #state: State = DOWN;
  /** At most a window of data, an Interrupt, and an RR or RNR. */
  #held: Buffer[] = [];
  #hasBeenSetUp = false;
  /** A network has yet to tell its DTE of the last set-up. */
  #owesReset = false;
  #isHalfClosed = false;

  /** `disconnected` runs when the channel is ready for another connection. */
  constructor(context: XotContext, terms: PvcSettings, disconnected: (reason: X25Error) => void) {
    this.#context = context;
    this.#terms = terms;
    this.#disconnected = disconnected;
    this.#timer = context.line.clock.timer(() => this.endDelivery());
    this.#line = new End(terms.channel, context.line.modulo);
    this.#peer = new End(terms.channel, context.line.modulo);
  }

  get isConnected(): boolean {
    return 'connection' in this.#state && this.#state.connection !== undefined;
  }

  /** Whether the line has sent data that the peer has not acknowledged. */
  get hasUndelivered(): boolean {
    return this.#line.unacknowledged > 0 || this.#held.some((packet) => peekPacketType(packet) === 'data');
  }

  /** Takes over a connection that has been set up. `modulo` is that of the peer's PVC Setup. */
  connect(connection: XotConnection, modulo: Modulo | undefined): void {
    connection.user = this;
    this.#follow(modulo);
    this.#owesReset = this.#hasBeenSetUp && this.#context.line.isNetwork === true && !this.#context.isClosing;
    this.#hasBeenSetUp = true;
    if (this.#state.name === 'resettingLine') this.#state.connection = connection;
    else this.#begin(connection);
  }

  fromLine(packet: Buffer): void {
    const state = this.#state;
    const type = peekPacketType(packet);
    if (state.name === 'open') this.#passToPeer(packet, type);
    else if (state.name === 'delivering') {
      this.#passToPeer(packet, type);
      this.#endDeliveryIfRead();
    } else if (state.name === 'resettingLine') {
      if (!endsReset(type)) return;
      if (state.connection) this.#begin(state.connection);
      else this.#state = DOWN;
    } else if (type === 'reset' && state.name === 'down') {
      this.#held = [];
      this.#context.toLine(encodeControl('resetConfirmation', this.#line.channel, this.#line.modulo));
    } else this.#hold(packet, type);
  }

  receive(packet: Buffer, type: PacketType | undefined): void {
    const state = this.#state;
    if (!this.#follow(moduloOf(packet)) && isSequenced(type) && state.name === 'open') {
      state.connection.fail(`was dropped: the peer sent modulo 8, which cannot have window ${this.#terms.window}`);
    } else if (state.name === 'resettingLine') {
      if (type === 'reset') this.#peer.isResetting = true;
    } else if (state.name === 'resettingPeer') {
      if (endsReset(type)) this.#open(state.connection, type === 'resetConfirmation');
    } else if (state.name === 'open') {
      const isFirstReset = type === 'reset' && this.#context.line.clock.now() <= state.setUpEnds;
      if (type === 'reset' || type === 'data' || type === 'interrupt') state.setUpEnds = -Infinity;
      if (isFirstReset) this.#sendToPeer(state.connection, 'resetConfirmation');
      else if (!repeatsReset(type, this.#peer)) this.#passToLine(state.connection, packet, type);
    }
  }

  lost(reason: X25Error, isOrderly: boolean): void {
    const state = this.#state;
    if (this.#context.isClosing) {
      // The peer's FIN in answer to ours shows that it has read everything.
      if (!(isOrderly && this.#isHalfClosed)) this.#reportLoss(reason.message);
      this.#forget();
    } else if (state.name === 'resettingLine') {
      state.connection = undefined;
      this.#forget();
      this.#disconnected(reason);
    } else {
      this.#state = { name: 'delivering', reason };
      this.#timer.start(this.#context.settings.linger);
      this.#endDeliveryIfRead();
    }
  }

  /** Tells the line of a lost connection, if it is still being given time to read. */
  endDelivery(): void {
    if (this.#state.name !== 'delivering' || this.#context.isClosing) return;
    const { reason } = this.#state;
    this.#timer.stop();
    // The line confirms nothing if our Reset crosses its own, and ignores a second Reset while it holds the peer's.
    const crosses = this.#line.isResetting || this.#held.some((packet) => peekPacketType(packet) === 'reset');
    if (!this.#peer.isResetting) this.#resetLine(RESET_CAUSE.outOfOrder, reason);
    this.#forget();
    this.#state = crosses ? DOWN : { name: 'resettingLine', connection: undefined };
    this.#disconnected(reason);
  }

  restart(): void {
    this.endDelivery();
    const state = this.#state;
    const peerAwaitsAnswer = this.#peer.isResetting;
    const isPeerReset = this.#line.isResetting || state.name === 'resettingPeer';
    this.#forget();
    this.#owesReset = false;
    if (!('connection' in state && state.connection)) this.#state = DOWN;
    else if (isPeerReset) this.#awaitAnswer(state.connection);
    else {
      if (peerAwaitsAnswer) this.#sendToPeer(state.connection, 'resetConfirmation');
      this.#begin(state.connection, RESET_CAUSE.remoteDteOperational);
    }
  }

  hurry(): void {
    const state = this.#state;
    if (!('connection' in state && state.connection)) return;
    const { connection } = state;
    if (!this.hasUndelivered) connection.close();
    else if (state.name === 'open') {
      connection.setDeadline(this.#context.settings.linger, () => {
        this.#isHalfClosed = true;
        connection.halfClose();
      });
    }
  }

  /** The transport has closed. Reports data that found no connection, and whose reset the line will not see. */
  finish(lastFailure: X25Error | undefined): void {
    this.#timer.stop();
    if (!this.hasUndelivered) return;
    const cause = this.#state.name === 'delivering' ? this.#state.reason : lastFailure;
    const why = cause?.message ?? 'the far end had not connected';
    const message = `data that waited on the PVC on channel ${this.#line.channel} was lost: ${why}`;
    this.#context.lost(new X25Error('X25_DATA_LOST', message, { cause }));
  }

  /**
   * The line acknowledges some packets before they are read, so acknowledgements do not prove that all has been read.
   */
  #endDeliveryIfRead(): void {
    if (this.#peer.unacknowledged === 0 && !this.#context.line.hasUnread?.(this.#line.channel)) this.endDelivery();
  }

  #begin(connection: XotConnection, cause: number = RESET_CAUSE.networkOperational): void {
    if (this.#owesReset) {
      this.#owesReset = false;
      this.#held = [];
      this.#state = { name: 'resettingLine', connection };
      this.#resetLine(cause, undefined);
    } else {
      this.#sendToPeer(connection, 'reset', { cause, diagnostic: 0 });
      // If the peer's own Reset has come already, the two cross, and neither is confirmed.
      if (this.#peer.isResetting) this.#open(connection, false);
      else this.#awaitAnswer(connection);
    }
  }

  #awaitAnswer(connection: XotConnection): void {
    this.#state = { name: 'resettingPeer', connection };
    connection.setDeadline(RESET_TIMEOUT, () =>
      connection.fail(`was dropped: its Reset had no answer within ${RESET_TIMEOUT} ms`),
    );
  }

  #open(connection: XotConnection, isPeersResetToCome: boolean): void {
    const { line, settings, isClosing } = this.#context;
    connection.clearDeadline();
    this.#peer.isResetting = false;
    this.#state = {
      name: 'open',
      connection,
      setUpEnds: isPeersResetToCome ? line.clock.now() + settings.linger : -Infinity,
    };
    for (const packet of this.#held.splice(0)) this.#passToPeer(packet, peekPacketType(packet));
    if (isClosing) this.hurry();
  }

  #hold(packet: Buffer, type: PacketType | undefined): void {
    const isStatus = (each: PacketType | undefined): boolean => each === 'rr' || each === 'rnr';
    if (type === 'reset') this.#held = [];
    else if (isStatus(type)) this.#held = this.#held.filter((each) => !isStatus(peekPacketType(each)));
    this.#held.push(packet);
  }

  #passToPeer(packet: Buffer, type: PacketType | undefined): void {
    // A line that sends again has given up waiting for the answer to its Reset.
    if (isSequenced(type)) this.#line.isResetting = false;
    const onward = relay(packet, type, this.#line, this.#peer);
    if (!onward || this.#state.name !== 'open') return;
    this.#state.setUpEnds = -Infinity;
    this.#state.connection.send(onward);
  }

  #passToLine(connection: XotConnection, packet: Buffer, type: PacketType | undefined): void {
    const { isClosing } = this.#context;
    if (isClosing && type === 'reset') this.#reportLoss(`${connection.name} was reset`);
    const onward = relay(packet, type, this.#peer, this.#line);
    if (onward) this.#context.toLine(onward);
    if (isClosing && !this.hasUndelivered) connection.close();
  }

  /** The peer is sent the modulo that it sends. Returns false if that modulo cannot number the PVC's window. */
  #follow(modulo: Modulo | undefined): boolean {
    if (modulo === 8 && this.#terms.window > LARGEST_MIXED_WINDOW) return false;
    this.#peer.modulo = modulo ?? this.#line.modulo;
    return true;
  }

  #sendToPeer(connection: XotConnection, type: PacketType, fields?: { cause: number; diagnostic: number }): void {
    connection.send(encodeControl(type, this.#peer.channel, this.#peer.modulo, fields));
  }

  #resetLine(cause: number, reason: X25Error | undefined): void {
    const { channel, modulo } = this.#line;
    this.#context.toLine(encodeControl('reset', channel, modulo, { cause, diagnostic: 0 }), reason && { reason });
  }

  #forget(): void {
    this.#held = [];
    this.#line = new End(this.#line.channel, this.#line.modulo);
    this.#peer = new End(this.#peer.channel, this.#peer.modulo);
  }

  #reportLoss(why: string): void {
    if (!this.hasUndelivered) return;
    const message = `the last data of the PVC on channel ${this.#line.channel} may be lost: ${why}`;
    this.#context.lost(new X25Error('X25_DATA_LOST', message));
  }
}
