import { systemClock } from '../../base/clock';
import { peekPacketType } from '../../codec/packet-decode';
import { D_BIT } from '../../codec/packet-layout';
import { channelOf } from '../../node/xot/relay';
import type { MessageOrigin, Transport, TransportSink } from '../../transport/contract';

/** How long an RR waits for a reply that would make it needless, in ms. */
const LONGEST_WAIT = 20;
/** In the fourth octet of a Data packet in modulo 128. */
const M_BIT = 0x01;

/** What has come on a channel since its last P(R) left. */
const OWED = { nothing: 0, oneRecord: 1, more: 2 } as const;

/**
 * Holds back the RR for a lone request, as TCP delays its ACK. The reply comes from another socket a moment later, and
 * acknowledges the request too. That spares one write in three, and a wake-up at the peer. For modulo 128 only.
 */
export class LateAcknowledgements implements Transport {
  readonly carries = 'packets';
  readonly #inner: Transport;
  readonly #windowOf: (channel: number) => number;
  readonly #owed = new Uint8Array(4096);
  readonly #held = new Map<number, Uint8Array>();
  readonly #timer = systemClock.timer(() => this.#sendHeld());
  #isTiming = false;

  /** `windowOf` gives a call's window for receiving. With a window of 1, the peer can send nothing without the RR. */
  constructor(inner: Transport, windowOf: (channel: number) => number) {
    this.#inner = inner;
    this.#windowOf = windowOf;
  }

  open(sink: TransportSink): void | Promise<void> {
    return this.#inner.open({
      line: sink.line,
      up: (): void => sink.up(),
      down: (reason): void => sink.down(reason),
      receive: (packet: Uint8Array, from?: MessageOrigin): void => {
        this.#note(packet);
        sink.receive(packet, from);
      },
    });
  }

  send(packet: Uint8Array): void {
    const channel = channelOf(packet);
    const type = peekPacketType(packet);
    const held = this.#held.get(channel);
    if (held) this.#held.delete(channel);
    if (type === 'rr' && !held && this.#owed[channel] === OWED.oneRecord && this.#windowOf(channel) > 1) {
      this.#held.set(channel, packet);
      if (!this.#isTiming) this.#timer.start(LONGEST_WAIT);
      this.#isTiming = true;
      return;
    }
    // Any other packet goes behind the RR, so that a Clear finds the peer's data acknowledged.
    if (held && type !== 'data' && type !== 'rr') void this.#inner.send(held);
    this.#owed[channel] = OWED.nothing;
    void this.#inner.send(packet);
  }

  close(): void | Promise<void> {
    this.#timer.stop();
    this.#sendHeld();
    return this.#inner.close();
  }

  #note(packet: Uint8Array): void {
    const channel = channelOf(packet);
    const type = peekPacketType(packet);
    if (type === 'reset' || type === 'clear') this.#held.delete(channel);
    if (type !== 'data') return;
    const isPlainRecord = !((packet[0] ?? 0) & D_BIT) && !((packet[3] ?? 0) & M_BIT);
    this.#owed[channel] = isPlainRecord && this.#owed[channel] === OWED.nothing ? OWED.oneRecord : OWED.more;
  }

  #sendHeld(): void {
    this.#isTiming = false;
    for (const [channel, packet] of this.#held) {
      this.#held.delete(channel);
      this.#owed[channel] = OWED.nothing;
      void this.#inner.send(packet);
    }
  }
}
