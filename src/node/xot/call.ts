/** One switched call: a channel of the line, joined to one connection. `call-table.ts` says which packet does what. */
import { copyOf } from '../../base/bytes';
import { toError, X25Error } from '../../base/errors';
import { type Sizes, sameBothWays, sizesIn } from '../../circuits/negotiation';
import { decodeOrFault } from '../../circuits/receive';
import { CLEAR_CAUSE, DIAGNOSTIC } from '../../codec/diagnostics';
import { routingAddresses } from '../../codec/packet-addresses';
import { peekPacketType } from '../../codec/packet-decode';
import { encodeControl } from '../../codec/packet-encode';
import type { PacketType } from '../../codec/packet-types';
import { transportError } from '../failure';
import { type SetUpPacket, STANDARD_SIZES, stating, withinModulos } from './call-sizes';
import { actionFor, type CallState, FROM_LINE, FROM_PEER } from './call-table';
import { type ConnectionUser, XotConnection } from './connection';
import type { ChannelUser, XotContext } from './context';
import { dial, findGateways, type Targets } from './dial';
import { channelOf, End, isSequenced, moduloOf, readdress, relay, repeatsReset } from './relay';

/** Any number would do, but some peers take channel 0 for the interface's own. */
const OUR_CHANNEL = 1;

/** How long a Clear waits for its confirmation once the transport is closing, in milliseconds. */
const HURRIED_CLEAR = 1000;

/** A Clear by the DTE itself, which gives no other reason than "normal disconnection". */
function isNormalClear([, , , cause = 0, diagnostic = 0]: Buffer): boolean {
  return (cause & 0x7f) === 0 && (diagnostic === DIAGNOSTIC.none || diagnostic === DIAGNOSTIC.normalDisconnection);
}

function decodeSetUp(bytes: Buffer): SetUpPacket | { readonly diagnostic: number } {
  const packet = decodeOrFault(bytes);
  if (!('type' in packet)) return packet;
  return packet.type === 'call' || packet.type === 'callAccepted' ? packet : { diagnostic: DIAGNOSTIC.notAllowed };
}

export class XotCall implements ChannelUser, ConnectionUser {
  readonly #context: XotContext;
  readonly #connection: XotConnection;
  readonly #line: End;
  readonly #peer: End;
  #state: CallState;
  #hasChannel = false;
  /** Until the call is answered: the sizes that the line and the peer each take to be proposed. */
  #proposed: { readonly line: Sizes; readonly peer: Sizes } | undefined;
  /** The peer's Call while it is offered, or the line's Clear while it lingers. */
  #kept: Buffer | undefined;
  #loss: X25Error | undefined;

  private constructor(context: XotContext, connection: XotConnection, state: CallState, peer: End) {
    this.#context = context;
    this.#connection = connection;
    this.#state = state;
    this.#line = new End(0, context.line.modulo);
    this.#peer = peer;
    connection.user = this;
  }

  /** A call for the line to `place`. */
  static outgoing(context: XotContext, targets: Targets | undefined): XotCall {
    const peer = new End(OUR_CHANNEL, targets?.modulo ?? context.line.modulo);
    return new XotCall(context, new XotConnection(context), 'calling', peer);
  }

  /** Offers the line the Call that has come on a connection. The answer takes that Call's channel and modulo. */
  static incoming(context: XotContext, connection: XotConnection, bytes: Buffer): void {
    const call = new XotCall(context, connection, 'offered', new End(channelOf(bytes), moduloOf(bytes) ?? 8));
    call.#offer(copyOf(bytes));
  }

  /** Opens a connection for the line's Call, whose channel this call has been given. */
  place(bytes: Buffer, targets: Targets | undefined): void {
    const context = this.#context;
    const connection = this.#connection;
    this.#line.channel = channelOf(bytes);
    this.#hasChannel = true;
    const call = decodeSetUp(bytes);
    if (!('type' in call)) {
      this.#abort(CLEAR_CAUSE.localProcedureError, call.diagnostic);
      return;
    }
    const addresses = routingAddresses(call);
    const called = addresses.called || 'an empty address';
    const line = sizesIn(call.facilities, sameBothWays(context.line));
    const peer = withinModulos(line, this.#line, this.#peer);
    this.#proposed = { line, peer };
    connection.purpose = `for ${called}`;
    const packet = this.#stating(peer, bytes, call, this.#peer);
    if (packet && targets) dial(context, connection, targets, packet);
    else if (packet) {
      findGateways(context, connection, addresses, (gateways) => {
        if (gateways) return dial(context, connection, { gateways }, packet);
        const reason = transportError(`XOT has no route to ${called}, and no default gateway`);
        this.#abort(CLEAR_CAUSE.notObtainable, DIAGNOSTIC.invalidCalledAddress, reason);
      });
    }
  }

  fromLine(packet: Buffer): void {
    const type = peekPacketType(packet);
    const action = actionFor(FROM_LINE[this.#state], type);
    if (action === 'pass') {
      const onward = relay(packet, type, this.#line, this.#peer);
      if (onward) this.#connection.send(onward);
    } else if (action === 'accept') this.#accept(packet);
    else if (action === 'clear') this.#clearPeer(packet);
    else if (action !== 'drop') this.#leaveChannel(action === 'confirm');
  }

  /** The line has sent a Call on this call's channel. Returns whether that Call is to have the channel. */
  yieldsChannel(): boolean {
    const state = this.#state;
    // In a collision the DTE's call goes ahead (X.25 4.1.6), so a line that is the DCE has dropped its own.
    const moves = state === 'offered' && this.#context.line.role === 'dte';
    // In these two states the line has given up waiting for the confirmation, and uses the channel again.
    if (!moves && state !== 'lingering' && state !== 'clearing') return false;
    this.#hasChannel = false;
    if (moves && this.#kept) this.#offer(this.#kept);
    return true;
  }

  receive(packet: Buffer, type: PacketType | undefined): void {
    if (isSequenced(type) && moduloOf(packet) !== this.#peer.modulo) {
      this.#connection.fail(
        `was dropped: the peer sent modulo ${moduloOf(packet)} in a modulo ${this.#peer.modulo} call`,
      );
      return;
    }
    const action = actionFor(FROM_PEER[this.#state], type);
    if (action === 'pass') this.#passToLine(packet, type);
    else if (action === 'connect') this.#connect(packet);
    else if (action === 'clear') this.#clearedByPeer(packet);
    else if (action === 'count') this.#count(packet, type);
    else if (action === 'confirm') this.#confirmedByPeer(packet, type);
    else if (action === 'refuse') {
      const reason = transportError(`${this.#connection.name} was cleared: it sent more before its Call was answered`);
      this.#abort(CLEAR_CAUSE.localProcedureError, DIAGNOSTIC.invalidInP3, reason);
    }
  }

  lost(reason: X25Error, isOrderly: boolean): void {
    // A peer may confirm a Clear by closing the connection (RFC 1613, section 6.1).
    if (!isOrderly || this.#state !== 'clearing') this.#noteLoss(reason.message, reason);
    if (this.#state === 'lingering' || this.#state === 'clearing') {
      this.#confirmToLine();
      return;
    }
    const diagnostic = this.#connection.isAttached ? DIAGNOSTIC.none : DIAGNOSTIC.temporaryRoutingProblem;
    this.#state = 'cleared';
    this.#clearLine(CLEAR_CAUSE.outOfOrder, diagnostic, this.#loss ?? reason);
  }

  restart(): void {
    this.#leaveChannel(false);
    if (this.#state === 'calling' || this.#state === 'offered' || this.#state === 'open') {
      this.#abort(CLEAR_CAUSE.outOfOrder, DIAGNOSTIC.none);
    }
  }

  stop(): void {
    this.restart();
  }

  hurry(): void {
    if (this.#state === 'clearing') this.#awaitConfirmation();
  }

  // Setting up.

  #offer(bytes: Buffer): void {
    const call = decodeSetUp(bytes);
    const channel = 'type' in call ? this.#context.takeChannel(this) : undefined;
    if (!('type' in call)) this.#abort(CLEAR_CAUSE.localProcedureError, call.diagnostic);
    else if (channel === undefined) this.#abort(CLEAR_CAUSE.numberBusy, DIAGNOSTIC.noChannel);
    else {
      this.#line.channel = channel;
      const sizes = withinModulos(sizesIn(call.facilities, STANDARD_SIZES), this.#line, this.#peer);
      this.#proposed = { line: sizes, peer: sizes };
      this.#kept = bytes;
      const packet = this.#stating(sizes, bytes, call, this.#line, sameBothWays(this.#context.line));
      this.#hasChannel = packet !== undefined;
      if (packet) this.#context.toLine(packet, { peer: this.#connection.peer });
      else this.#context.freeChannel(channel);
    }
  }

  #accept(bytes: Buffer): void {
    const answer = decodeSetUp(bytes);
    const proposed = this.#open();
    if (!('type' in answer)) this.#abort(CLEAR_CAUSE.localProcedureError, answer.diagnostic);
    else {
      const packet = this.#stating(sizesIn(answer.facilities, proposed.line), bytes, answer, this.#peer);
      if (packet) this.#connection.send(packet);
    }
  }

  /** A peer may answer in its own modulo (RFC 1613, section 6.2), and is then sent that modulo. */
  #connect(bytes: Buffer): void {
    const answer = decodeSetUp(bytes);
    const proposed = this.#open();
    this.#peer.modulo = moduloOf(bytes) ?? this.#peer.modulo;
    let packet: Buffer | undefined;
    if ('type' in answer) {
      const sizes = withinModulos(sizesIn(answer.facilities, proposed.peer), this.#line, this.#peer);
      packet = this.#stating(sizes, bytes, answer, this.#line, proposed.line);
    } else packet = readdress(bytes, this.#line);
    if (packet) this.#context.toLine(packet, { peer: this.#connection.peer });
  }

  #open(): { readonly line: Sizes; readonly peer: Sizes } {
    const proposed = this.#proposed ?? { line: STANDARD_SIZES, peer: STANDARD_SIZES };
    this.#state = 'open';
    this.#proposed = this.#kept = undefined;
    return proposed;
  }

  /** Clears the call if the sizes do not fit the facility field. */
  #stating(...args: Parameters<typeof stating>): Buffer | undefined {
    try {
      return stating(...args);
    } catch (thrown) {
      this.#abort(CLEAR_CAUSE.invalidFacilityRequest, DIAGNOSTIC.none, toError(thrown));
      return undefined;
    }
  }

  #passToLine(packet: Buffer, type: PacketType | undefined): void {
    if (repeatsReset(type, this.#peer)) return;
    const onward = relay(packet, type, this.#peer, this.#line);
    if (onward) this.#context.toLine(onward);
  }

  // Clearing by the line, or by us.

  /** A router drops the data that it holds when a Clear comes, so a normal Clear lets that data get through first. */
  #clearPeer(packet: Buffer): void {
    const { linger } = this.#context.settings;
    this.#kept = readdress(packet, this.#peer);
    if (!this.#connection.isAttached) this.#confirmToLine();
    else if (linger === 0 || this.#line.unacknowledged === 0 || !isNormalClear(packet)) this.#sendClear();
    else {
      this.#state = 'lingering';
      this.#connection.setDeadline(linger, () => this.#sendClear());
    }
  }

  #sendClear(): void {
    this.#state = 'clearing';
    if (this.#kept) this.#connection.send(this.#kept);
    this.#awaitConfirmation();
  }

  /** A router whose Clear Confirmation finds the connection closed keeps the circuit for minutes. */
  #awaitConfirmation(): void {
    const connection = this.#connection;
    const { isClosing, settings } = this.#context;
    const { clearTimeout } = settings;
    connection.setDeadline(isClosing ? Math.min(clearTimeout, HURRIED_CLEAR) : clearTimeout, () => {
      if (isClosing && this.#line.unacknowledged > 0) connection.halfClose();
      else connection.fail(`was dropped: its Clear had no answer within clearTimeout (${clearTimeout} ms)`);
    });
  }

  /** The line has cleared, so all that still matters in a packet is what it says about the data sent before. */
  #count(packet: Buffer, type: PacketType | undefined): void {
    if (type === 'reset') this.#noteLoss(`${this.#connection.name} was reset`);
    relay(packet, type, this.#peer, this.#line);
    if (this.#state === 'lingering' && this.#line.unacknowledged === 0) this.#sendClear();
  }

  /**
   * A normal Clear means that the far DTE wanted no more data, so nothing counts as lost. Any other Clear may have lost
   * data.
   */
  #confirmedByPeer(packet: Buffer, type: PacketType | undefined): void {
    if (type === 'clear' && !isNormalClear(packet)) this.#noteLoss(`${this.#connection.name} was cleared`);
    if (this.#state === 'lingering') this.#confirmToPeer();
    this.#confirmToLine(readdress(packet, this.#line));
  }

  #confirmToLine(answer?: Buffer): void {
    const { channel, modulo } = this.#line;
    const reason = this.#loss;
    if (this.#hasChannel) {
      this.#context.toLine(answer ?? encodeControl('clearConfirmation', channel, modulo), reason && { reason });
    }
    this.#state = 'cleared';
    this.#connection.close();
    this.#leaveChannel(false);
  }

  /** Clears towards each end that knows of the call. The line and the peer then confirm in their own time. */
  #abort(cause: number, diagnostic: number, reason?: Error): void {
    const connection = this.#connection;
    this.#state = 'cleared';
    this.#clearLine(cause, diagnostic, reason);
    if (!connection.isAttached) {
      connection.close();
      return;
    }
    const { channel, modulo } = this.#peer;
    // The wait for the peer goes on in a call of its own, which has no channel.
    const rest = new XotCall(this.#context, connection, 'clearing', this.#peer);
    rest.#kept = encodeControl('clear', channel, modulo, { cause, diagnostic });
    rest.#sendClear();
  }

  // Clearing by the peer.

  #clearedByPeer(packet: Buffer): void {
    // The line answers a malformed Clear with a Clear of its own, which the peer has to get.
    if (!('type' in decodeOrFault(packet))) {
      if (this.#state === 'offered') this.#open();
      this.#passToLine(packet, 'clear');
      return;
    }
    if (this.#connection.congested) this.#noteLoss(`${this.#connection.name} was cleared while its socket was full`);
    this.#state = 'cleared';
    this.#confirmToPeer();
    this.#connection.close();
    this.#context.toLine(readdress(packet, this.#line), this.#loss && { reason: this.#loss });
  }

  #confirmToPeer(): void {
    this.#connection.send(encodeControl('clearConfirmation', this.#peer.channel, this.#peer.modulo));
  }

  #clearLine(cause: number, diagnostic: number, reason: Error | undefined): void {
    if (!this.#hasChannel) return;
    const { channel, modulo } = this.#line;
    this.#context.toLine(encodeControl('clear', channel, modulo, { cause, diagnostic }), reason && { reason });
  }

  /** `isLineTold` is true if the line has confirmed our Clear, and so has already reported the reason to its user. */
  #leaveChannel(isLineTold: boolean): void {
    if (this.#hasChannel) this.#context.freeChannel(this.#line.channel);
    this.#hasChannel = false;
    if (this.#state === 'cleared' && this.#loss) this.#context.lost(this.#loss, isLineTold);
  }

  #noteLoss(why: string, cause?: X25Error): void {
    const packets = this.#line.unacknowledged;
    if (packets === 0) return;
    const when = this.#state === 'open' ? '' : ' sent before a Clear';
    this.#loss ??= new X25Error('X25_DATA_LOST', `${packets} unacknowledged packets${when} may be lost: ${why}`, {
      cause,
    });
  }
}
