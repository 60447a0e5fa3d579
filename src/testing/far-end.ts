/** What stands behind a `TestPeer`: a real `Line` that mirrors the one under test, and the wire between the two. */
import type { Buffer } from 'buffer';
import { ignore } from '../base/async';
import { copyOf } from '../base/bytes';
import { type Clock, systemClock } from '../base/clock';
import { X25Error } from '../base/errors';
import { Queue } from '../base/queue';
import type { CallOptions } from '../circuits/call-options';
import type { Circuit } from '../line/circuit';
import type { IncomingCall } from '../line/incoming';
import { Line } from '../line/line';
import { recordOn, type TraceRecord } from '../trace/record';
import type { LineSettings, Transport, TransportSink } from '../transport/contract';
import { packetIn } from './script-levels';
import { nextTurn } from './turn';

/** As the line under test sees it. */
type Direction = TraceRecord['direction'];

/** Every wait of a test has its own limit, so the far line needs none, and `clock.pending` counts only the handler's. */
const NO_TIMERS = { restart: 0, call: 0, reset: 0, clear: 0, interrupt: 0 };

export class FarEnd {
  readonly transport: Transport = {
    carries: 'packets',
    open: (sink: TransportSink): void => this.#open(sink),
    send: (message: Uint8Array): void => this.#carry(message, 'sent'),
    close: (): void => this.#close(),
  };
  readonly exchange: TraceRecord[] = [];
  /** Run whenever something has happened that a test may be waiting for. */
  readonly watchers = new Set<() => void>();
  /** Runs just before a packet arrives. */
  onPacket: (record: TraceRecord) => void = ignore;
  /** Outlasts `close`, so that a test can still read what a stopping line sent. */
  line: Line | undefined;
  clock: Clock | undefined;

  readonly #address: string;
  /** Who gets the packets of each direction. */
  #sinks: Partial<Record<Direction, TransportSink>> = {};
  readonly #inTransit = new Queue<{ readonly bytes: Buffer; readonly direction: Direction }>();
  #wire: 'idle' | 'delivering' | 'frozen' | 'cut' = 'idle';
  #offered: IncomingCall[] = [];
  readonly #placing = new Set<AbortController>();
  readonly #circuits = new Set<Circuit>();

  constructor(clock: Clock | undefined, address: string) {
    this.clock = clock;
    this.#address = address;
  }

  readonly changed = (): void => {
    for (const watcher of this.watchers) watcher();
  };

  /** Places a call, which `giveUp` clears if it is still unanswered. */
  async call(line: Line, called: string, options: CallOptions, giveUp: AbortController): Promise<Circuit> {
    this.#placing.add(giveUp);
    try {
      return this.track(await line.call(called, { ...options, signal: giveUp.signal }));
    } finally {
      this.#placing.delete(giveUp);
    }
  }

  /** The oldest call from the line that still waits for an answer. */
  takeOffered(): IncomingCall | undefined {
    this.#offered = this.#offered.filter(({ signal }) => !signal.aborted);
    return this.#offered.shift();
  }

  /** Includes a circuit in `clearCalls` and `resetCircuits`. */
  track(circuit: Circuit): Circuit {
    this.#circuits.add(circuit);
    void circuit.closed.then(() => this.#circuits.delete(circuit));
    return circuit;
  }

  /** Clears every call, in whatever state. A PVC cannot be cleared, and is reset. */
  clearCalls(): void {
    for (const giveUp of this.#placing) giveUp.abort();
    for (const incoming of this.#offered.splice(0)) incoming.reject();
    // Only a PVC refuses to be cleared while it stays open.
    for (const circuit of this.#circuits) circuit.clear().catch(() => circuit.reset().catch(ignore));
  }

  resetCircuits(): void {
    for (const circuit of this.#circuits) circuit.reset().catch(ignore);
  }

  /** Sends a Restart. Only the far line is told of a new carrier, so the other hears nothing but the packet. */
  restart(): void {
    if (this.#wire === 'cut') return;
    this.#inTransit.drain();
    this.#sinks.sent?.down();
    this.#sinks.sent?.up();
  }

  cut(reason: Error): void {
    this.#wire = 'cut';
    this.#inTransit.drain();
    this.#sinks.sent?.down(reason);
    this.#sinks.received?.down(reason);
  }

  restore(): void {
    if (this.#wire === 'cut') this.#raiseCarrier();
  }

  /** Holds up all later packets, in both directions, until `thaw`. */
  freeze(): void {
    if (this.#wire !== 'cut') this.#wire = 'frozen';
  }

  thaw(): void {
    if (this.#wire === 'frozen') this.#deliver();
  }

  /** Loses the peer's Data packets that are held up, as a network does ahead of a Clear or a Reset. */
  dropData(): void {
    for (const held of this.#inTransit.drain()) {
      if (held.direction === 'sent' || packetIn(held.bytes)?.type !== 'data') this.#inTransit.push(held);
    }
  }

  #open(sink: TransportSink): void {
    if (this.#sinks.received) throw new X25Error('X25_INVALID_STATE', "the test peer's transport is open already");
    if (this.clock && this.clock !== systemClock && sink.line.clock === systemClock) {
      throw new X25Error('X25_INVALID_ARGUMENT', "the line runs on the real clock: give it the test peer's { clock }");
    }
    this.clock ??= sink.line.clock;
    this.line = this.#mirror(sink.line);
    this.#sinks = { received: sink };
    this.line.on('up', this.changed).on('call', (incoming) => {
      this.#offered.push(incoming);
      this.changed();
    });
    // It fails only if the wire is cut or closed meanwhile, which the line under test reports.
    this.line.start().catch(ignore);
  }

  #mirror(settings: LineSettings): Line {
    const { role, modulo, packetSize, window, svcChannels, incomingChannels, outgoingChannels, pvcs } = settings;
    const line: Line = new Line({
      transport: {
        carries: 'packets',
        open: (sink: TransportSink): void => {
          this.#sinks.sent = sink;
          if (this.#wire !== 'cut') this.#raiseCarrier();
        },
        send: (message: Uint8Array): void => {
          if (line === this.line) this.#carry(message, 'received');
        },
        close: ignore,
      },
      name: 'the test peer',
      address: this.#address,
      role: role === 'dte' ? 'dce' : 'dte',
      ...{ modulo, packetSize, window, svcChannels, pvcs },
      incomingChannels: outgoingChannels,
      outgoingChannels: incomingChannels,
      timers: NO_TIMERS,
      carrierTimeout: 0,
      clock: this.clock,
    });
    return line;
  }

  #close(): void {
    const { line } = this;
    const far = this.#sinks.sent;
    this.#sinks = {};
    this.#inTransit.drain();
    far?.down(new X25Error('X25_TRANSPORT', 'the line under test was stopped'));
    // The far line has yet to read the last packets, such as the Clears of a stop.
    void nextTurn().then(() => line?.stop().catch(ignore));
  }

  /** Each line sends a Restart as it comes up, which must not arrive before the other is up too. */
  #raiseCarrier(): void {
    this.#wire = 'frozen';
    this.#sinks.received?.up();
    this.#sinks.sent?.up();
    this.thaw();
  }

  #carry(message: Uint8Array, direction: Direction): void {
    if (this.#wire === 'cut') return;
    this.#inTransit.push({ bytes: copyOf(message), direction });
    if (this.#wire === 'idle') this.#deliver();
  }

  #deliver(): void {
    this.#wire = 'delivering';
    while (this.#wire === 'delivering') {
      const next = this.#inTransit.shift();
      const settings = this.#sinks.received?.line;
      if (!next) this.#wire = 'idle';
      if (!next || !settings) continue;
      const record = recordOn(settings, 'packets', next.direction, next.bytes);
      this.exchange.push(record);
      this.onPacket(record);
      this.#sinks[next.direction]?.receive(next.bytes);
    }
  }
}
