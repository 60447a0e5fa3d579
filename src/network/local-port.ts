/** The network's end of a line whose subscriber is in this process. */
import { ignore } from '../base/async';
import { mirror } from '../circuits/channels';
import type { PacketLayer } from '../circuits/packet-layer';
import { DEFAULT_LAPB } from '../lapb/options';
import { Stack, type StackObserver } from '../stack/stack';
import type { Transport, TransportSink } from '../transport/contract';
import { MemoryEnd } from '../transport/memory';
import { bridgePolicy } from './bridge';

/** Lives from one `open` of the subscriber's transport to its `close`. */
export class LocalPort {
  readonly #subscriberEnd: MemoryEnd;
  readonly #stack: Stack;

  /** Mirrors the line behind `sink`, and gives it a carrier. */
  constructor(name: string, carries: Transport['carries'], sink: TransportSink, observer: StackObserver) {
    const [subscriberEnd, transport] = MemoryEnd.pair(carries);
    const settings = mirror(sink.line);
    this.#subscriberEnd = subscriberEnd;
    this.#stack = new Stack({
      name,
      transport,
      settings,
      // The subscriber opens the link and restarts it, so this end is always ready by the time that end is.
      lapb: { ...DEFAULT_LAPB, k: settings.linkModulo - 1, waitsForPeer: true },
      policy: { ...bridgePolicy(settings.role), restart: 'await', causes: 'network' },
      carrierTimeout: 0,
      observer,
    });
    this.#stack.startUnattended();
    subscriberEnd.open(sink);
  }

  get manager(): PacketLayer {
    return this.#stack.manager;
  }

  /** Takes a message from the subscriber. */
  send(message: Uint8Array): void {
    this.#subscriberEnd.send(message);
  }

  /**
   * The subscriber has closed its transport. Read its last packets first, so that the bridges can still deliver them.
   */
  async close(): Promise<void> {
    this.#subscriberEnd.close();
    // The port's inbox drains in a microtask that was queued before this one.
    await Promise.resolve();
    await this.stop();
  }

  /** Ends every call, and takes the subscriber's carrier away. */
  stop(): Promise<void> {
    return this.#stack.stop().catch(ignore);
  }
}
