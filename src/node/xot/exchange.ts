/** All that lasts from one `open` of an XOT transport to its `close`: the line's channels, and their connections. */
import type { Socket } from 'node:net';
import { deferred, within } from '../../base/async';
import { viewOf } from '../../base/bytes';
import { X25Error } from '../../base/errors';
import { ChannelPicker, mirror } from '../../circuits/channels';
import { DIAGNOSTIC } from '../../codec/diagnostics';
import { peekPacketType } from '../../codec/packet-decode';
import { encodeControl } from '../../codec/packet-encode';
import { TYPE_OCTET } from '../../codec/packet-layout';
import { isPvcSetup } from '../../codec/xot';
import type { TraceEndpoint, TraceSink } from '../../trace/record';
import type { LineSettings, MessageOrigin, TransportSink } from '../../transport/contract';
import { XotCall } from './call';
import { XotConnection } from './connection';
import type { ChannelUser, XotContext } from './context';
import type { Targets } from './dial';
import { type Deadline, isHealthCheck, Listener } from './listener';
import { answerSetup, Pvc } from './pvc';
import { pvcTerms } from './pvc-setup';
import { channelOf } from './relay';
import type { XotSettings } from './settings';

export interface ExchangeOwner extends Pick<XotContext, 'traces' | 'refused' | 'pvcChanged'> {
  /** Returns whether anybody will hear of it. */
  lost(error: X25Error): boolean;
}

export class Exchange implements XotContext {
  readonly settings: XotSettings;
  readonly line: LineSettings;
  readonly traces: ReadonlySet<TraceSink>;
  readonly refused: XotContext['refused'];
  readonly pvcChanged: XotContext['pvcChanged'];
  isClosing = false;

  readonly #sink: TransportSink;
  readonly #owner: ExchangeOwner;
  readonly #listener: Listener | undefined;
  readonly #picker: ChannelPicker;
  readonly #channels = new Map<number, ChannelUser>();
  readonly #connections = new Set<XotConnection>();
  readonly #pvcs: readonly Pvc[];
  #onEmpty: (() => void) | undefined;
  /** The losses for `close` to report: the first, and how many there were. */
  #firstLoss: X25Error | undefined;
  #losses = 0;

  constructor(settings: XotSettings, sink: TransportSink, owner: ExchangeOwner) {
    const { line } = sink;
    const { listen, keepAlive, sockets } = settings;
    this.settings = settings;
    this.line = line;
    this.traces = owner.traces;
    this.refused = owner.refused;
    this.pvcChanged = owner.pvcChanged;
    this.#sink = sink;
    this.#owner = owner;
    this.#picker = new ChannelPicker(mirror(line));
    this.#pvcs = settings.pvcs.map((plan) => new Pvc(this, pvcTerms(plan, line)));
    for (const pvc of this.#pvcs) this.#channels.set(pvc.terms.channel, pvc);
    this.#listener =
      listen &&
      new Listener(listen, {
        protocol: 'XOT',
        clock: line.clock,
        keepAlive,
        sockets,
        accepted: (socket, peer, deadline): void => this.adopt(socket, peer, deadline),
        refused: owner.refused,
      });
    // A pipelining sender may get three windows and two packets ahead of its reader, one window of them unacknowledged.
    line.readAhead?.((window) => 2 * window + 2);
  }

  /** How many connections there are. */
  get load(): number {
    return this.#connections.size;
  }

  /** The line gets its carrier once the listener has its port. */
  async open(): Promise<void> {
    if (this.#listener) await this.#listener.listen();
    if (this.isClosing) return;
    this.#sink.up();
    for (const pvc of this.#pvcs) pvc.connect();
  }

  address(): TraceEndpoint | undefined {
    return this.#listener?.address();
  }

  /** Takes a packet from the line. With `targets`, a Call goes to those instead of following the routes. */
  send(message: Uint8Array, targets?: Targets): void {
    const packet = viewOf(message);
    const channel = channelOf(packet);
    const user = this.#channels.get(channel);
    const type = packet[2];
    if (type === TYPE_OCTET.restart) this.#restart();
    else if (type === TYPE_OCTET.diagnostic) return;
    else if (type === TYPE_OCTET.call && (!user || (user instanceof XotCall && user.yieldsChannel()))) {
      const call = XotCall.outgoing(this, targets);
      this.#channels.set(channel, call);
      call.place(packet, targets);
    } else if (user) user.fromLine(packet);
    else if (type === TYPE_OCTET.clear) this.#confirm('clearConfirmation', channel);
    else if (type === TYPE_OCTET.reset) this.#confirm('resetConfirmation', channel);
    else if (peekPacketType(packet) === 'data') this.#refuseData(channel, packet);
  }

  /** Takes over a socket that has passed a listener's checks, and waits for its Call or PVC Setup. */
  adopt(socket: Socket, peer: TraceEndpoint, { timeout, left }: Deadline): void {
    const connection = new XotConnection(this);
    connection.user = {
      // Any other packet is dropped without an answer (RFC 1613, section 6.1).
      receive: (packet, type): void => {
        if (type !== 'call' && !isPvcSetup(packet)) return;
        connection.clearDeadline();
        if (type === 'call') XotCall.incoming(this, connection, packet);
        else answerSetup(this, this.#pvcs, connection, packet);
      },
      lost: (reason, isOrderly): void => {
        if (!isHealthCheck(isOrderly, reason.cause)) this.refused(reason);
      },
      hurry: (): void => connection.close(),
    };
    connection.setDeadline(left, () =>
      connection.fail(`was dropped: no Call came within firstPacketTimeout (${timeout} ms)`),
    );
    connection.attach(socket, peer);
  }

  async close(): Promise<void> {
    this.isClosing = true;
    for (const user of [...this.#channels.values()]) user.stop();
    for (const connection of this.#connections) connection.user?.hurry();
    await this.#listener?.close();
    await this.#drain();
    for (const pvc of this.#pvcs) pvc.finish();
    if (!this.#firstLoss) return;
    const others = this.#losses > 1 ? ` (and ${this.#losses - 1} more such losses)` : '';
    throw new X25Error('X25_DATA_LOST', this.#firstLoss.message + others, { cause: this.#firstLoss });
  }

  toLine(packet: Buffer, origin?: MessageOrigin): void {
    if (!this.isClosing) this.#sink.receive(packet, origin);
  }

  takeChannel(user: ChannelUser): number | undefined {
    const channel = this.#picker.pick(this.#channels);
    if (channel !== undefined) this.#channels.set(channel, user);
    return channel;
  }

  freeChannel(channel: number): void {
    this.#channels.delete(channel);
    this.#picker.freed(channel);
  }

  opened(connection: XotConnection): void {
    this.#connections.add(connection);
  }

  closed(connection: XotConnection): void {
    this.#connections.delete(connection);
    if (this.#connections.size === 0) this.#onEmpty?.();
  }

  lost(error: X25Error, isLineTold = false): void {
    if ((this.#owner.lost(error) && !this.isClosing) || isLineTold) return;
    this.#firstLoss ??= error;
    this.#losses++;
  }

  /** A Restart belongs to the line's own interface, and never crosses TCP (RFC 1613, section 6.4). */
  #restart(): void {
    for (const user of [...this.#channels.values()]) user.restart();
    this.#confirm('restartConfirmation', 0);
  }

  /** A line may have PVCs that it does not use, so one that leads nowhere is a fault only once data comes. */
  #refuseData(channel: number, packet: Buffer): void {
    if (!this.line.pvcs.some((pvc) => pvc.channel === channel)) return;
    const fields = { diagnostic: DIAGNOSTIC.unassignedChannel, explanation: packet.subarray(0, 3) };
    this.toLine(encodeControl('diagnostic', 0, this.line.modulo, fields));
    const why = "the XotTransport's pvcs option has no entry for it";
    this.lost(new X25Error('X25_DATA_LOST', `data for the PVC on channel ${channel} was lost: ${why}`));
  }

  #confirm(type: `${'clear' | 'reset' | 'restart'}Confirmation`, channel: number): void {
    this.toLine(encodeControl(type, channel, this.line.modulo));
  }

  async #drain(): Promise<void> {
    if (this.#connections.size === 0) return;
    const { closeTimeout } = this.settings;
    const { promise, resolve } = deferred();
    this.#onEmpty = resolve;
    await within(this.line.clock, closeTimeout, promise);
    for (const connection of this.#connections) connection.fail(`was dropped after closeTimeout (${closeTimeout} ms)`);
  }
}
