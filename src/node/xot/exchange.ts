/** All that lasts from one `open` of an `XotTransport` to its `close`: the line's port, and the connections behind it. */
import { deferred, within } from '../../base/async';
import type { Clock } from '../../base/clock';
import { logUnheard } from '../../base/emitter';
import { X25Error } from '../../base/errors';
import { isPvcSetup } from '../../codec/xot';
import { LocalPort } from '../../network/local-port';
import type { TraceEndpoint, TraceSink } from '../../trace/record';
import type { TransportSink } from '../../transport/contract';
import { IncomingLeg, OutgoingLeg } from './call';
import type { XotConnection } from './connection';
import type { XotContext } from './context';
import { Listener } from './listener';
import { answerSetup, Pvc } from './pvc';
import { pvcTerms } from './pvc-setup';
import type { XotSettings } from './settings';

export interface ExchangeOwner extends Pick<XotContext, 'traces' | 'refused' | 'pvcChanged'> {
  /** Returns whether anybody will hear of it. */
  lost(error: X25Error): boolean;
}

export class Exchange implements XotContext {
  readonly settings: XotSettings;
  readonly clock: Clock;
  readonly traces: ReadonlySet<TraceSink>;
  readonly refused: XotContext['refused'];
  readonly pvcChanged: XotContext['pvcChanged'];
  isClosing = false;

  readonly #sink: TransportSink;
  readonly #owner: ExchangeOwner;
  readonly #listener: Listener | undefined;
  readonly #connections = new Set<XotConnection>();
  #port: LocalPort | undefined;
  #pvcs: readonly Pvc[] = [];
  #onEmpty: (() => void) | undefined;
  /** The losses for `close` to report: the first, and how many there were. */
  #firstLoss: X25Error | undefined;
  #losses = 0;

  constructor(settings: XotSettings, sink: TransportSink, owner: ExchangeOwner) {
    this.settings = settings;
    this.clock = sink.line.clock;
    this.traces = owner.traces;
    this.refused = owner.refused;
    this.pvcChanged = owner.pvcChanged;
    this.#sink = sink;
    this.#owner = owner;
    this.#listener = settings.listen && new Listener(this, settings.listen, (...args) => this.#arrived(...args));
  }

  /** The line gets its carrier once the listener has its port. */
  async open(): Promise<void> {
    const pvcs = this.settings.pvcs.map((plan) => pvcTerms(plan, this.#sink.line));
    if (this.#listener) await this.#listener.listen();
    if (this.isClosing) return;
    const { modulo } = this.#sink.line;
    const port = new LocalPort('the XOT port', 'packets', this.#sink, {
      incoming: (circuit, call): void => new OutgoingLeg(this, modulo, call).place(circuit, call),
      error: logUnheard,
    });
    this.#port = port;
    this.#pvcs = pvcs.flatMap((terms) => {
      const local = port.manager.circuits.get(terms.channel);
      return local ? new Pvc(this, terms, local, modulo) : [];
    });
    for (const pvc of this.#pvcs) pvc.connect();
  }

  address(): TraceEndpoint | undefined {
    return this.#listener?.address();
  }

  send(packet: Uint8Array): void {
    this.#port?.send(packet);
  }

  async close(): Promise<void> {
    this.isClosing = true;
    for (const pvc of this.#pvcs) pvc.stop();
    // This also lets the port read what the line sent last.
    await this.#listener?.close();
    for (const connection of this.#connections) connection.user?.hurry?.();
    // The end of the port resets its PVCs, which would drop the data that they hold. A call's data outlives it.
    const port = this.#port;
    for (const circuit of port?.manager.circuits.values() ?? []) circuit.clear({}, undefined, 'stop');
    await this.#drain();
    for (const pvc of this.#pvcs) pvc.finish();
    await port?.close();
    if (!this.#firstLoss) return;
    const others = this.#losses > 1 ? ` (and ${this.#losses - 1} more such losses)` : '';
    throw new X25Error('X25_DATA_LOST', this.#firstLoss.message + others, { cause: this.#firstLoss });
  }

  opened(connection: XotConnection): void {
    this.#connections.add(connection);
  }

  closed(connection: XotConnection): void {
    this.#connections.delete(connection);
    if (this.#connections.size === 0) this.#onEmpty?.();
  }

  lost(error: X25Error): void {
    if (this.#owner.lost(error) && !this.isClosing) return;
    this.#firstLoss ??= error;
    this.#losses++;
  }

  async #drain(): Promise<void> {
    if (this.#connections.size === 0) return;
    const { closeTimeout } = this.settings;
    const { promise, resolve } = deferred();
    this.#onEmpty = resolve;
    await within(this.clock, closeTimeout, promise);
    for (const connection of this.#connections) connection.fail(`was dropped after closeTimeout (${closeTimeout} ms)`);
  }

  #arrived(connection: XotConnection, packet: Buffer, peer: string): void {
    if (!this.#port) connection.close();
    else if (isPvcSetup(packet)) answerSetup(this, this.#pvcs, connection, packet);
    else new IncomingLeg(this, connection, packet, this.#port.manager, peer).receive(packet);
  }
}
