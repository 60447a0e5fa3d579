/** The packet layer of one line: the restart procedure, and the channels under it (X.25 3.3, annex C). */
import type { Buffer } from 'buffer';
import { copyOf } from '../base/bytes';
import { X25Error } from '../base/errors';
import { CLEAR_CAUSE, DIAGNOSTIC, RESTART_CAUSE } from '../codec/diagnostics';
import { peekPacketType } from '../codec/packet-decode';
import { encodeControl } from '../codec/packet-encode';
import type { PacketOf, PacketType } from '../codec/packet-types';
import type { LineSettings, MessageOrigin } from '../transport/contract';
import { ChannelPicker, channelOf, channelUse } from './channels';
import type { VirtualCircuit } from './circuit';
import { newPacketStats, type PacketStats } from './counters';
import type { Disruption } from './disruption';
import type { Flow } from './flow';
import type { CircuitHost } from './host';
import { CircuitMachine } from './machine';
import { type CircuitPolicy, faultCause } from './policy';
import { decodeOrFault, receiveOnCircuit } from './receive';
import { Supervisor } from './supervisor';
import type { CallFields, CircuitHandler, ManagerObserver, PacketLink } from './types';

/** `ready` is X.25's r1. `restartSent` is r2 for a DTE and r3 for a DCE. A peer's Restart is confirmed at once. */
export type InterfaceState = 'down' | 'awaitingRestart' | 'restartSent' | 'ready';

type RestartAction = 'discard' | 'confirm' | 'complete' | 'restart' | 'diagnose';

/** X.25 table C-2. In any state but `ready`, packets of other types are discarded. */
const ON_RECEIVE: Record<InterfaceState, Record<'restart' | 'restartConfirmation' | 'malformed', RestartAction>> = {
  down: { restart: 'discard', restartConfirmation: 'discard', malformed: 'discard' },
  awaitingRestart: { restart: 'confirm', restartConfirmation: 'restart', malformed: 'restart' },
  restartSent: { restart: 'complete', restartConfirmation: 'complete', malformed: 'discard' },
  ready: { restart: 'confirm', restartConfirmation: 'restart', malformed: 'diagnose' },
};

type Loss = Pick<Disruption, 'by'> & Partial<Disruption>;

export class PacketLayer implements CircuitHost {
  readonly settings: LineSettings;
  readonly policy: CircuitPolicy;
  readonly observer: ManagerObserver;
  stats: PacketStats = newPacketStats();
  readAhead: CircuitHost['readAhead'];
  queued = 0;

  readonly #link: PacketLink;
  readonly #circuits = new Map<number, CircuitMachine>();
  readonly #picker: ChannelPicker;
  readonly #supervisor: Supervisor;
  #stalled: Set<Flow> | undefined;
  #owingAcknowledgement: Flow[] = [];
  #state: InterfaceState = 'down';

  constructor(settings: LineSettings, policy: CircuitPolicy, link: PacketLink, observer: ManagerObserver) {
    this.settings = settings;
    this.policy = policy;
    this.observer = observer;
    this.#link = link;
    this.#picker = new ChannelPicker(settings);
    this.#supervisor = new Supervisor(settings.clock);
    for (const pvc of settings.pvcs) this.#circuits.set(pvc.channel, new CircuitMachine(this, pvc.channel, pvc));
  }

  get state(): InterfaceState {
    return this.#state;
  }

  get isReady(): boolean {
    return this.#state === 'ready';
  }

  /** Every circuit that holds a channel, by that channel. PVCs are always there. */
  get circuits(): ReadonlyMap<number, VirtualCircuit> {
    return this.#circuits;
  }

  /** Switched channels in use. */
  get calls(): number {
    return this.#circuits.size - this.settings.pvcs.length;
  }

  // What the owner may ask for.

  /** Sends a Call with exactly these fields, and takes the sizes from them. Throws if it cannot be sent. */
  call(fields: CallFields, owner?: CircuitHandler, peer?: string, timeout = this.policy.timers.call): VirtualCircuit {
    if (!this.isReady) throw new X25Error('X25_LINE_DOWN', 'the line is down', { clearCause: CLEAR_CAUSE.outOfOrder });
    const channel = this.#picker.pick(this.#circuits);
    if (channel === undefined) {
      const details = { clearCause: CLEAR_CAUSE.numberBusy, diagnostic: DIAGNOSTIC.noChannel };
      throw new X25Error('X25_NO_CHANNEL', 'no logical channel is free for an outgoing call', details);
    }
    const { a, d, called, calling, facilities = [], userData } = fields;
    const packet = encodeControl('call', channel, this.settings.modulo, {
      a,
      d,
      called,
      calling,
      facilities,
      userData,
    });
    const circuit = this.occupy(channel);
    if (owner) circuit.own(owner);
    circuit.place(fields, packet, peer, timeout);
    return circuit;
  }

  /** Ends every call and resets every PVC. `networkCause` is sent if the policy allows it. */
  restart(networkCause: number, diagnostic: number, detail?: string): void {
    if (this.#state === 'down') return;
    const cause = faultCause(this.policy, networkCause);
    const packet = encodeControl('restart', 0, this.settings.modulo, { cause, diagnostic });
    const { restart, restartRetries } = this.policy.timers;
    this.#supervisor.request(
      restart,
      restartRetries,
      () => this.transmit('restart', copyOf(packet)),
      () => {
        this.reportTimeout(DIAGNOSTIC.restartTimeExpired, 0);
        this.observer.restartFailed?.();
      },
    );
    this.observer.restartSent?.(cause, diagnostic);
    this.#leave('restartSent', { by: 'restart', diagnostic, detail });
  }

  // What the layer below reports.

  linkUp(): void {
    this.linkDown();
    this.#state = 'awaitingRestart';
    if (this.policy.restart === 'send') this.restart(RESTART_CAUSE.networkOperational, DIAGNOSTIC.none);
  }

  linkDown(reason?: Error, by: 'link' | 'stop' = 'link'): void {
    this.#supervisor.stop();
    this.#leave('down', { by, reason });
  }

  /** Takes one packet, and keeps the bytes. */
  receive(bytes: Buffer, from?: MessageOrigin): void {
    const first = bytes[0] ?? 0;
    if (bytes.length < 2 || (first & 0x30) !== (this.settings.modulo === 8 ? 0x10 : 0x20)) {
      this.stats.unreadable++;
      this.#refuse(bytes.length < 2 ? DIAGNOSTIC.tooShort : DIAGNOSTIC.invalidGfi, bytes);
      return;
    }
    const channel = channelOf(bytes);
    const type = peekPacketType(bytes);
    if (type) this.stats.received[type]++;
    else this.stats.unreadable++;

    if (type === 'diagnostic') this.#receiveDiagnostic(bytes);
    else if (channel === 0 && (type === 'restart' || type === 'restartConfirmation')) this.#receiveRestart(type, bytes);
    else if (this.#state !== 'ready') this.stats.discarded++;
    else {
      const circuit = this.#circuits.get(channel) ?? (channelUse(this.settings, channel) && this.occupy(channel));
      const received = type ?? (bytes.length < 3 ? 'tooShort' : 'unidentifiable');
      if (circuit) receiveOnCircuit(this, circuit, received, bytes, from);
      else {
        this.stats.unassigned++;
        this.#refuse(DIAGNOSTIC.unassignedChannel, bytes);
      }
    }
  }

  /** The link is no longer congested. */
  resume(): void {
    const stalled = this.#stalled;
    if (!stalled) return;
    // A flow that stalls again goes to the back, so that each gets its turn.
    for (const flow of stalled) {
      if (this.#link.congested) return;
      stalled.delete(flow);
      flow.pump();
    }
  }

  /** Sends the acknowledgements that no Data packet has carried. */
  flush(): void {
    if (this.#owingAcknowledgement.length === 0) return;
    const flows = this.#owingAcknowledgement;
    this.#owingAcknowledgement = [];
    for (const flow of flows) flow.flushAcknowledgement();
  }

  // What circuits need.

  get congested(): boolean {
    return this.#link.congested;
  }

  transmit(type: PacketType, packet: Buffer, origin?: MessageOrigin): void {
    this.stats.sent[type]++;
    this.#link.send(packet, origin);
  }

  reportTimeout(diagnostic: number, channel: number): void {
    const header = encodeControl('clearConfirmation', channel, this.settings.modulo);
    this.#sendDiagnostic(diagnostic, header.subarray(0, 2));
  }

  stall(flow: Flow): void {
    this.#stalled ??= new Set();
    this.#stalled.add(flow);
  }

  unstall(flow: Flow): void {
    this.#stalled?.delete(flow);
  }

  acknowledgeLater(flow: Flow): void {
    if (this.#owingAcknowledgement.push(flow) === 1) this.#link.requestFlush();
  }

  occupy(channel: number): CircuitMachine {
    const circuit = new CircuitMachine(this, channel);
    this.#circuits.set(channel, circuit);
    return circuit;
  }

  release({ channel }: VirtualCircuit): void {
    this.#circuits.delete(channel);
    this.#picker.freed(channel);
  }

  #receiveDiagnostic(bytes: Buffer): void {
    const packet = decodeOrFault(bytes);
    if (!('type' in packet) || packet.type !== 'diagnostic') {
      this.stats.discarded++;
      return;
    }
    this.observer.interfacePacket?.(packet);
    const { explanation, diagnostic } = packet;
    if (!explanation || peekPacketType(explanation) !== 'call') return;
    // The peer has dropped our Call, so no answer will come, and there is no call for it to clear.
    const circuit = this.#circuits.get(channelOf(explanation));
    if (circuit?.state !== 'calling') return;
    const advice = diagnostic === DIAGNOSTIC.unassignedChannel ? ', which is outside its range of channels' : '';
    const detail = `it answered with a Diagnostic packet about channel ${circuit.channel}${advice}`;
    circuit.vacate();
    circuit.abandon({ kind: 'clear', by: 'peer', cause: CLEAR_CAUSE.localProcedureError, diagnostic, detail });
  }

  #refuse(diagnostic: number, bytes: Buffer): void {
    this.#sendDiagnostic(diagnostic, bytes);
    this.observer.stray?.(diagnostic, bytes);
  }

  #receiveRestart(type: 'restart' | 'restartConfirmation', bytes: Buffer): void {
    const packet = decodeOrFault(bytes);
    const isSound = 'type' in packet && (packet.type === 'restart' || packet.type === 'restartConfirmation');
    const action = ON_RECEIVE[this.#state][isSound ? type : 'malformed'];
    if (isSound && action !== 'discard') this.observer.interfacePacket?.(packet);
    if (action === 'discard') this.stats.discarded++;
    else if (action === 'complete') this.#becomeReady();
    else if ('type' in packet) {
      if (packet.type === 'restart') this.#confirmRestart(packet);
      else this.restart(RESTART_CAUSE.localProcedureError, DIAGNOSTIC.invalidInR1, 'unexpected Restart Confirmation');
    } else if (action === 'diagnose' && !this.policy.restartsIfMalformed) {
      this.stats.unreadable++;
      this.#sendDiagnostic(packet.diagnostic, bytes);
    } else this.restart(RESTART_CAUSE.localProcedureError, packet.diagnostic, packet.detail);
  }

  #confirmRestart(packet: PacketOf<'restart'>): void {
    const type = 'restartConfirmation';
    this.transmit(type, encodeControl(type, 0, this.settings.modulo));
    if (this.#state !== 'ready') {
      this.#becomeReady();
      return;
    }
    // Not ready for a moment, so that no owner can send on a PVC whose turn to be reset has yet to come.
    this.#state = 'awaitingRestart';
    this.#dropCircuits({ by: 'restart', diagnostic: packet.diagnostic ?? 0, packet });
    if (this.#state === 'awaitingRestart') this.#resumeCircuits();
  }

  #becomeReady(): void {
    this.#supervisor.stop();
    this.#resumeCircuits();
    this.observer.ready?.();
  }

  #resumeCircuits(): void {
    this.#state = 'ready';
    for (const circuit of this.#circuits.values()) circuit.resume();
  }

  #leave(next: InterfaceState, loss: Loss): void {
    const wasReady = this.isReady;
    this.#state = next;
    // A PVC holds writes while the line is down, and a stop must fail them.
    if (!wasReady && loss.by !== 'stop') return;
    const why = this.#dropCircuits(loss);
    if (wasReady) this.observer.notReady?.(why);
  }

  #dropCircuits(loss: Loss): Disruption {
    const why: Disruption = { kind: 'clear', cause: CLEAR_CAUSE.outOfOrder, diagnostic: 0, ...loss };
    const circuits = [...this.#circuits.values()];
    const outOfOrder = circuits.filter(({ state }) => state === 'clearFailed' || state === 'resetFailed');
    for (const circuit of circuits) circuit.vacate();
    for (const circuit of circuits) circuit.abandon(why);
    for (const circuit of outOfOrder) this.observer.channelEvent?.('operational', circuit);
    return why;
  }

  #sendDiagnostic(diagnostic: number, about: Buffer): void {
    // A Diagnostic is never answered, even in the wrong modulo: two DCEs would trade them for ever.
    if (!this.policy.sendsDiagnostics || this.#state === 'down' || about[2] === 0xf1) return;
    const { modulo } = this.settings;
    const explanation = about.subarray(0, 3);
    this.transmit('diagnostic', encodeControl('diagnostic', 0, modulo, { diagnostic, explanation }));
  }
}
