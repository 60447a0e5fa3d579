/** The packet layer of one connection: a single channel, with no restart (RFC 1613, sections 5 and 6). */
import type { Clock } from '../../base/clock';
import type { X25Error } from '../../base/errors';
import type { VirtualCircuit } from '../../circuits/circuit';
import { CircuitManager } from '../../circuits/manager';
import { type CircuitPolicy, standardTimers } from '../../circuits/policy';
import type { ManagerObserver, PacketLink } from '../../circuits/types';
import { peekPacketType } from '../../codec/packet-decode';
import { MODULO_8, MODULO_128, MODULO_BITS } from '../../codec/packet-layout';
import type { Modulo, PacketOf, PacketType } from '../../codec/packet-types';
import { bridgePolicy } from '../../network/bridge';
import type { LineSettings } from '../../transport/contract';
import type { ConnectionUser, XotConnection } from './connection';

/** The line times its own calls, and the connection times a Clear. */
const POLICY: CircuitPolicy = {
  ...bridgePolicy('dce'),
  restart: 'none',
  sendsDiagnostics: false,
  timers: { ...standardTimers('dce'), call: 0, clear: 0 },
};

/** These belong to a local interface, and are dropped without an answer (section 6.4). */
const LOCAL_ONLY: ReadonlySet<PacketType | undefined> = new Set([
  'restart',
  'restartConfirmation',
  'rej',
  'diagnostic',
  'registration',
  'registrationConfirmation',
] as const);

/** Neither end is DTE or DCE. As the DTE, we keep our call when the peer sends one on the same connection. */
export function legSettings(clock: Clock, modulo: Modulo, channel: number): LineSettings {
  return {
    role: 'dte',
    modulo,
    linkModulo: 8,
    packetSize: 128,
    window: 2,
    svcChannels: [channel, channel],
    incomingChannels: undefined,
    outgoingChannels: undefined,
    pvcs: [],
    clock,
  };
}

export function unacknowledged(circuit: VirtualCircuit | undefined): number {
  return circuit ? circuit.flow.sent - circuit.flow.acknowledged : 0;
}

export abstract class Leg implements PacketLink, ManagerObserver, ConnectionUser {
  readonly connection: XotConnection;
  readonly manager: CircuitManager;
  readonly #channel: number;

  constructor(connection: XotConnection, settings: LineSettings, channel: number) {
    this.connection = connection;
    this.#channel = channel;
    this.manager = new CircuitManager(settings, POLICY, this, this);
    this.manager.linkUp();
    connection.user = this;
  }

  abstract lost(reason: X25Error, isOrderly: boolean): void;

  incoming(_circuit: VirtualCircuit, _call: PacketOf<'call'>): void {}

  receive(packet: Buffer): void {
    const type = peekPacketType(packet);
    if (LOCAL_ONLY.has(type)) return;
    let format = (packet[0] ?? 0) & 0xf0;
    // A peer that cannot use our modulo says so in its own.
    if (type === 'clear' || type === 'clearConfirmation') {
      format = (format & ~MODULO_BITS) | (this.manager.settings.modulo === 8 ? MODULO_8 : MODULO_128);
    }
    // The connection identifies the circuit. A router's channel number can change from one packet to the next.
    packet[0] = format | (this.#channel >> 8);
    packet[1] = this.#channel & 0xff;
    this.manager.receive(packet);
  }

  flush(): void {
    this.manager.flush();
  }

  resume(): void {
    this.manager.resume();
  }

  get congested(): boolean {
    return this.connection.congested;
  }

  send(packet: Buffer): void {
    this.connection.send(packet);
  }

  requestFlush(): void {
    this.connection.requestFlush();
  }
}
