/** One call on one connection, in either direction, bridged to a circuit of the line. */
import { X25Error } from '../../base/errors';
import type { VirtualCircuit } from '../../circuits/circuit';
import type { CircuitManager } from '../../circuits/manager';
import { CLEAR_CAUSE, DIAGNOSTIC } from '../../codec/diagnostics';
import { MODULO_8, MODULO_BITS, TYPE_OCTET } from '../../codec/packet-layout';
import type { Modulo, PacketOf } from '../../codec/packet-types';
import { type CallLegOptions, forwardCall, routingAddresses } from '../../network/forward-call';
import { transportError } from '../failure';
import { XotConnection } from './connection';
import type { XotContext } from './context';
import { dial, findGateways } from './dial';
import { Leg, legSettings, unacknowledged } from './leg';

/** Any number would do, but some peers take channel 0 for the interface's own. */
const OUR_CHANNEL = 1;

/** How long a Clear waits for its confirmation once the transport is closing, in milliseconds. */
const HURRIED_CLEAR = 1000;

abstract class CallLeg extends Leg {
  protected readonly context: XotContext;
  /** The circuit on the connection. */
  protected remote: VirtualCircuit | undefined;
  /** The circuit on the line. */
  protected local: VirtualCircuit | undefined;
  #isClearing = false;
  #hasReportedLoss = false;

  constructor(context: XotContext, connection: XotConnection, modulo: Modulo, channel: number) {
    super(connection, legSettings(context.clock, modulo, channel), channel);
    this.context = context;
  }

  override receive(packet: Buffer): void {
    const atRisk = this.#atRisk();
    super.receive(packet);
    if (atRisk > 0 && discardsData(packet)) this.#reportRisk(atRisk, `${this.connection.name} was reset or cleared`);
    if (this.manager.circuits.size === 0) this.connection.close();
  }

  override send(packet: Buffer): void {
    super.send(packet);
    if (packet[2] !== TYPE_OCTET.clear) return;
    this.#isClearing = true;
    if (this.connection.isAttached) this.#awaitConfirmation();
    else this.connection.close();
  }

  hurry(): void {
    if (this.#isClearing) this.#awaitConfirmation();
  }

  lost(reason: X25Error, isOrderly: boolean): void {
    // To close is one way of confirming a Clear (RFC 1613, section 6.1).
    const atRisk = isOrderly && this.#isClearing ? 0 : this.#atRisk();
    const diagnostic = this.connection.isAttached ? DIAGNOSTIC.none : DIAGNOSTIC.temporaryRoutingProblem;
    this.manager.linkDown({ reason, diagnostic });
    if (atRisk > 0) this.#reportRisk(atRisk, reason.message);
  }

  protected legOptions(): CallLegOptions {
    const lost = ({ message }: X25Error): void => this.#reportLoss(`on ${this.connection.name}, ${message}`);
    return { statesSizes: true, inPlace: true, linger: this.context.settings.linger, lost };
  }

  /** A router whose Clear Confirmation finds the connection closed keeps the circuit for minutes. */
  #awaitConfirmation(): void {
    const { isClosing, settings } = this.context;
    this.connection.setDeadline(Math.min(settings.clearTimeout, isClosing ? HURRIED_CLEAR : Infinity), () => {
      if (this.#atRisk() > 0) this.connection.halfClose();
      else this.connection.close();
    });
  }

  /** Packets that the line, which has cleared the call, takes to be delivered, and the peer has not acknowledged. */
  #atRisk(): number {
    return this.local?.end && (this.remote?.end?.by ?? 'owner') === 'owner' ? unacknowledged(this.remote) : 0;
  }

  #reportRisk(packets: number, why: string): void {
    this.#reportLoss(`${packets} unacknowledged packets sent before a Clear may be lost: ${why}`);
  }

  #reportLoss(message: string): void {
    if (!this.#hasReportedLoss) this.context.lost(new X25Error('X25_DATA_LOST', message));
    this.#hasReportedLoss = true;
  }
}

/** A Reset, or a Clear by the network. A far DTE that clears has had what it wanted. */
function discardsData([, , type, cause = 0]: Buffer): boolean {
  return type === TYPE_OCTET.reset || (type === TYPE_OCTET.clear && cause > 0 && cause < 0x80);
}

/** Opens a connection for a call that the line has placed. */
export class OutgoingLeg extends CallLeg {
  constructor(context: XotContext, modulo: Modulo, { called = '' }: PacketOf<'call'>) {
    super(
      context,
      new XotConnection(context, `the XOT connection for ${called || 'an empty address'}`),
      modulo,
      OUR_CHANNEL,
    );
  }

  place(local: VirtualCircuit, call: PacketOf<'call'>): void {
    const { context, connection } = this;
    this.local = local;
    this.remote = forwardCall(local, call, this.manager, { callee: this.legOptions() });
    if (!this.remote) {
      connection.close();
      return;
    }
    const addresses = routingAddresses(call);
    findGateways(context, connection, addresses, (gateways) => {
      if (gateways) dial(context, connection, gateways);
      else this.#refuse(addresses.called);
    });
  }

  #refuse(called: string): void {
    const reason = transportError(`XOT has no route to ${called || 'an empty address'}, and no default gateway`);
    this.connection.close();
    this.manager.linkDown({ cause: CLEAR_CAUSE.notObtainable, diagnostic: DIAGNOSTIC.invalidCalledAddress, reason });
  }
}

/** Offers the line the call that has come on a connection. It takes the modulo and the channel of that Call. */
export class IncomingLeg extends CallLeg {
  readonly #port: CircuitManager;
  readonly #peer: string;

  constructor(context: XotContext, connection: XotConnection, call: Buffer, port: CircuitManager, peer: string) {
    const header = call.readUInt16BE(0);
    super(context, connection, ((header >> 8) & MODULO_BITS) === MODULO_8 ? 8 : 128, header & 0xfff);
    this.#port = port;
    this.#peer = peer;
  }

  override incoming(remote: VirtualCircuit, call: PacketOf<'call'>): void {
    this.remote = remote;
    this.local = forwardCall(remote, call, this.#port, { peer: this.#peer, caller: this.legOptions() });
  }
}
