import { type Deferred, soon } from '../base/async';
import { NO_BYTES } from '../base/bytes';
import { checkDigits, checkInteger, checkKeys, checkSignal, invalid } from '../base/check';
import { type Clock, systemClock } from '../base/clock';
import { type EventArgs, notify, report, SafeEmitter } from '../base/emitter';
import { X25Error } from '../base/errors';
import { type CallOptions, callFields, callTimeout } from '../circuits/call-options';
import type { VirtualCircuit } from '../circuits/circuit';
import type { PacketStats } from '../circuits/counters';
import { standardPolicy } from '../circuits/policy';
import { DIAGNOSTIC } from '../codec/diagnostics';
import { PACKET_SIZES } from '../codec/facility-formats';
import type { PacketOf } from '../codec/packet-types';
import type { FrameStats } from '../lapb/counters';
import { INTERFACE_OPTIONS, type InterfaceOptions, PACKET_HEADER, resolveInterface } from '../stack/options';
import { checkStopOptions } from '../stack/shutdown';
import { checkStartOptions, type LineState, Stack } from '../stack/stack';
import { checkTransportShape, type Transport } from '../transport/contract';
import { Circuit } from './circuit';
import { IncomingCall } from './incoming';
import { placeCall } from './outgoing';
import { type LineContext, Session } from './session';

declare global {
  /** So that these types compile for a program whose `lib` has no `await using`. */
  interface SymbolConstructor {
    readonly asyncDispose: unique symbol;
  }
}

/** For `new Line()`. Only `transport` is required. Times are in milliseconds. */
export interface LineOptions extends InterfaceOptions {
  transport: Transport;
  /** This line's X.121 address, sent as the calling address. Up to 15 digits; none by default. */
  address?: string;
  /** What errors and logs call this line. */
  name?: string;
  /** The longest record that `receive()` joins, in bytes. 16 MiB by default. */
  maxRecordSize?: number;
}

/** What a `Line` emits. Listeners run once the change that they report is complete. */
export interface LineEvents {
  /** A call has come. With no listener it is refused. A listener that throws or rejects clears that call. */
  call: (incoming: IncomingCall) => void;
  /** The line is ready: at the start, and after each `down`. */
  up: () => void;
  /** The line has lost its link, is restarting, or has failed to start with `retry`. It recovers by itself. */
  down: (reason: X25Error) => void;
  /** The two ends seem to be set up differently. The message names the option to check. */
  warning: (warning: X25Error) => void;
  /** The peer has restarted the packet layer, which ends every call and resets every PVC. */
  restart: (packet: PacketOf<'restart'>) => void;
  /** The peer has sent a Diagnostic packet, about a fault that belongs to no circuit. */
  diagnostic: (packet: PacketOf<'diagnostic'>) => void;
  /** A listener, or the transport's `close`, has thrown. With no listener for this, the error goes to the console. */
  error: (error: Error) => void;
}

/** What `line.stats()` gives: a copy, counted since the line was made. */
export interface LineStats {
  /** Channels in use, PVCs included. */
  circuits: number;
  packets: PacketStats;
  /** Undefined if the transport carries packets. */
  frames: FrameStats | undefined;
}

const MAX_RECORD_SIZE = 16 * 1024 * 1024;
const CARRIER_TIMEOUT = 60_000;

/** One end of an X.25 line, on any transport. */
export class Line extends SafeEmitter<LineEvents> {
  readonly address: string;
  readonly name: string;
  readonly #stack: Stack;
  readonly #context: LineContext;
  readonly #pvcs = new Map<number, Circuit>();

  constructor(options: LineOptions) {
    super();
    checkKeys('Line options', options, ['transport', 'address', 'name', 'maxRecordSize', ...INTERFACE_OPTIONS]);
    const transport = checkTransportShape('transport', options.transport);
    const resolved = resolveInterface(options, { role: 'dte', carrierTimeout: CARRIER_TIMEOUT, clock: systemClock });
    const { settings, timers, lapb } = resolved;
    this.address = checkDigits('address', options.address ?? '');
    this.name = options.name ?? (this.address ? `line ${this.address}` : 'the line');
    if (typeof this.name !== 'string') throw invalid('name', this.name, 'a string');
    const room = transport.carries === 'frames' ? lapb.n1 - PACKET_HEADER : Infinity;
    this.#context = {
      settings,
      largestPacket: Math.max(...PACKET_SIZES.filter((size) => size <= room)),
      maxRecordSize: checkInteger('maxRecordSize', options.maxRecordSize ?? MAX_RECORD_SIZE, 1, 2 ** 31 - 1),
      report: (error): void => report(this, error),
      stopping: () => this.#stack.stopping,
      paced: (error) => this.#stack.pacer.pace(({ reject }) => reject(error)),
    };
    this.#stack = new Stack({
      ...resolved,
      name: this.name,
      transport,
      policy: { ...standardPolicy(settings.role), timers },
      observer: {
        incoming: (circuit, call, peer): void =>
          this.#offer(circuit, new IncomingCall(circuit, call, peer, this.#context)),
        starting: (): void => {
          // From here on, a reset of a PVC must be remembered for whoever reads it later.
          for (const { channel } of settings.pvcs) this.pvc(channel);
        },
        up: (): void => this.#announce('up'),
        warning: (warning): void => this.#announce('warning', warning),
        down: (reason): void => this.#announce('down', reason),
        interfacePacket: (packet): void => {
          if (packet.type === 'diagnostic') this.#announce('diagnostic', packet);
          else if (packet.type === 'restart' && this.state === 'up') this.#announce('restart', packet);
        },
        error: (error): void => soon(() => report(this, error)),
      },
    });
  }

  get clock(): Clock {
    return this.#context.settings.clock;
  }

  get state(): LineState {
    return this.#stack.state;
  }

  /** The calls and PVCs that are open. */
  get circuits(): Circuit[] {
    return [...this.#stack.manager.circuits.values()].flatMap(({ owner }) =>
      owner instanceof Session && owner.isOpen && owner.face ? [owner.face] : [],
    );
  }

  /**
   * Opens the transport, and resolves when the line is ready. If it rejects, the line is stopped again. With `retry` it
   * keeps trying, and emits `down` for each failure.
   */
  async start(options?: { signal?: AbortSignal | undefined; retry?: boolean | undefined }): Promise<void> {
    await this.#stack.start(checkStartOptions(options));
  }

  /**
   * Refuses new calls, gives open ones `wait` ms to end and waiting records `drain` ms to leave, clears the rest and
   * closes the transport. Rejects only with `X25_DATA_LOST`, from a transport that could not deliver what it held.
   */
  async stop(options: { drain?: number | undefined; wait?: number | undefined } = {}): Promise<void> {
    await this.#stack.stop(checkStopOptions(options));
  }

  /** For `await using`: stops the line. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }

  /** Places a call. Rejects with `clearCause` and `diagnostic` if it is refused. */
  call(called: string, options: CallOptions = {}): Promise<Circuit> {
    return this.#stack.pacer.pace((result) => this.#call(called, options, result));
  }

  /** The permanent circuit on a channel that the `pvcs` option lists. It is the same object until the line stops. */
  pvc(channel: number): Circuit {
    const known = this.#pvcs.get(channel);
    if (known?.isOpen) return known;
    const circuit = this.#stack.manager.circuits.get(channel);
    if (!circuit?.isPermanent) {
      const channels = this.#context.settings.pvcs.map((pvc) => pvc.channel);
      throw invalid('channel', channel, `one of those in the line's pvcs option (${channels.join(', ') || 'none'})`);
    }
    const details = { called: '', calling: '', userData: NO_BYTES, facilities: [], peer: undefined };
    const pvc = new Circuit(new Session(circuit, `the PVC on channel ${channel}`, this.#context), details);
    this.#pvcs.set(channel, pvc);
    return pvc;
  }

  /** Counts of packets and frames since the line was made. */
  stats(): LineStats {
    const { manager, lapb } = this.#stack;
    return structuredClone({ circuits: manager.circuits.size, packets: manager.stats, frames: lapb?.stats });
  }

  #call(called: string, options: CallOptions, result: Deferred<Circuit>): void {
    const fields = callFields(called, this.address, options, this.#context);
    const signal = checkSignal(options.signal);
    const timeout = callTimeout(options);
    const { state } = this;
    if (state !== 'up') {
      const code = state === 'stopped' || state === 'stopping' ? 'X25_STOPPED' : 'X25_LINE_DOWN';
      throw new X25Error(code, `cannot call ${called}: ${this.name} is ${state}`);
    }
    void placeCall(this.#stack.manager, fields, this.#context, { signal, timeout }, result);
  }

  #offer(circuit: VirtualCircuit, incoming: IncomingCall): void {
    const onFailure = (error: Error): void => {
      circuit.clear({ diagnostic: DIAGNOSTIC.abnormalDisconnection }, error);
      report(this, error);
    };
    soon(() => {
      if (!notify<LineEvents, 'call'>(this, onFailure, 'call', incoming)) {
        incoming.reject({ diagnostic: DIAGNOSTIC.dteNotOperational });
      }
    });
  }

  #announce<Name extends Exclude<keyof LineEvents, 'call' | 'error'>>(
    event: Name,
    ...args: EventArgs<LineEvents, Name>
  ): void {
    soon(() => notify<LineEvents, Name>(this, this.#context.report, event, ...args));
  }
}
