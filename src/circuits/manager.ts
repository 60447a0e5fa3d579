/** The public face of the packet layer: what it would tell its neighbours waits in queues, for the user to fetch. */
import type { Buffer } from 'buffer';
import { ignore } from '../base/async';
import { copyOf } from '../base/bytes';
import { checkBytes, checkDigits, checkKeys, invalid } from '../base/check';
import { afterEachTimer, systemClock } from '../base/clock';
import { callSafely } from '../base/emitter';
import { toError, X25Error } from '../base/errors';
import { Queue } from '../base/queue';
import { type CallLimits, type CallOptions, callFields, callTimeout } from './call-options';
import type { PacketStats } from './counters';
import { disruptionError } from './disruption';
import { type CircuitEvent, ManagedCircuit } from './managed-circuit';
import { PACKET_OPTIONS, type PacketOptions, resolvePackets } from './options';
import { PacketLayer } from './packet-layer';
import { standardPolicy } from './policy';

/** For `new CircuitManager()`. */
export interface CircuitManagerOptions extends PacketOptions {
  /** Sent as the calling address. */
  address?: string;
  /** Called when a timer has made a packet or an event to fetch. */
  onReady?: () => void;
}

/** `up`: the restart is done. `down`: the link is lost, or our restart is under way or has failed. */
export type CircuitManagerEvent = { type: 'up' } | { type: 'down'; reason: Error } | CircuitEvent;

/** Packets or events not yet fetched, at which the next packet from the peer takes the link down. */
const LIMIT = 65_536;
/** Packets not yet fetched, at which circuits hold their data back. */
const CONGESTED_AT = 256;

/** The packet layer alone: calls and PVCs over anything that carries packets once and in order. It does no I/O. */
export class CircuitManager {
  readonly #layer: PacketLayer;
  readonly #address: string;
  readonly #limits: CallLimits;
  readonly #packets = new Queue<Buffer>();
  readonly #events = new Queue<{ readonly event: CircuitManagerEvent; readonly onFetched?: () => void }>();
  readonly #pvcs = new Map<number, ManagedCircuit>();

  constructor(options: CircuitManagerOptions = {}) {
    checkKeys('CircuitManager options', options, ['address', 'onReady', ...PACKET_OPTIONS]);
    const { onReady } = options;
    if (onReady !== undefined && typeof onReady !== 'function') throw invalid('onReady', onReady, 'a function');
    const { settings, timers } = resolvePackets(options, { role: 'dte', clock: systemClock, linkModulo: 8 });
    const clock = afterEachTimer(settings.clock, () => {
      this.#keepWithinLimit();
      if (onReady && this.#packets.length + this.#events.length > 0) callSafely(onReady);
    });
    const packets = this.#packets;
    const link = {
      send: (packet: Buffer): void => packets.push(packet),
      get congested(): boolean {
        return packets.length >= CONGESTED_AT;
      },
      // `nextPacket` flushes, once the user has had the chance to send data that carries the acknowledgement.
      requestFlush: ignore,
    };
    this.#address = checkDigits('address', options.address ?? '');
    this.#limits = { settings, largestPacket: 4096 };
    this.#layer = new PacketLayer({ ...settings, clock }, { ...standardPolicy(settings.role), timers }, link, {
      incoming: (circuit, call): void =>
        this.#raise({ type: 'call', circuit: new ManagedCircuit(circuit, call, this.#limits, this.#raise) }),
      ready: (): void => this.#raise({ type: 'up' }),
      notReady: (why): void => this.#raise({ type: 'down', reason: why.reason ?? disruptionError('every call', why) }),
      restartFailed: (): void => {
        this.#raise({ type: 'down', reason: new X25Error('X25_TIMEOUT', 'the peer has not answered our Restart') });
        this.#layer.linkUp();
      },
    });
    for (const [channel, pvc] of this.#layer.circuits) {
      this.#pvcs.set(channel, new ManagedCircuit(pvc, {}, this.#limits, this.#raise));
    }
  }

  get state(): 'down' | 'restarting' | 'up' {
    const { state } = this.#layer;
    if (state === 'ready') return 'up';
    return state === 'down' ? state : 'restarting';
  }

  /** A copy, counted since the manager was made. */
  get stats(): PacketStats {
    return structuredClone(this.#layer.stats);
  }

  /** Packets can be carried. Begins the restart, and repeats it until the peer answers. */
  linkUp(): void {
    this.linkDown();
    this.#layer.linkUp();
  }

  /** Packets may have been lost. Ends every call, resets every PVC and stops every timer. */
  linkDown(reason?: Error): void {
    this.#layer.linkDown(reason == null ? undefined : toError(reason));
    this.#packets.drain();
  }

  /** Takes one packet. The bytes may be reused afterwards. */
  receive(packet: Uint8Array): void {
    checkBytes('packet', packet);
    this.#keepWithinLimit();
    this.#layer.receive(copyOf(packet));
  }

  /** Places a call, which `connected` or `cleared` answers. Throws if the manager is not up, or has no free channel. */
  call(called: string, options: Omit<CallOptions, 'signal'> = {}): ManagedCircuit {
    const fields = callFields(called, this.#address, options, this.#limits);
    if ('signal' in options) throw invalid('signal', options.signal, 'left out: use circuit.clear()');
    const circuit = this.#layer.call(fields, undefined, undefined, callTimeout(options));
    return new ManagedCircuit(circuit, fields, this.#limits, this.#raise);
  }

  /** The permanent circuit on a channel that the `pvcs` option lists. */
  pvc(channel: number): ManagedCircuit {
    const pvc = this.#pvcs.get(channel);
    if (pvc) return pvc;
    throw invalid(
      'channel',
      channel,
      `one of those in the pvcs option (${[...this.#pvcs.keys()].join(', ') || 'none'})`,
    );
  }

  /** The next packet for the peer. Fetching one can make an event, so go on until both queues are empty. */
  nextPacket(): Buffer | undefined {
    this.#layer.resume();
    if (this.#packets.length === 0) this.#layer.flush();
    return this.#packets.shift();
  }

  nextEvent(): CircuitManagerEvent | undefined {
    const next = this.#events.shift();
    next?.onFetched?.();
    return next?.event;
  }

  readonly #raise = (event: CircuitManagerEvent, onFetched?: () => void): void =>
    this.#events.push({ event, onFetched });

  #keepWithinLimit(): void {
    if (Math.max(this.#packets.length, this.#events.length) < LIMIT || this.state === 'down') return;
    const reason = new X25Error('X25_LIMIT_EXCEEDED', `${LIMIT} packets or events have not been fetched`);
    if (this.state !== 'up') this.#raise({ type: 'down', reason });
    this.linkDown(reason);
  }
}
