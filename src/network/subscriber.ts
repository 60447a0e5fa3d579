import { X25Error } from '../base/errors';
import type { Transport, TransportSink } from '../transport/contract';
import type { LocalPort } from './local-port';

export interface SubscriberOwner {
  /** Makes the port, or throws to refuse the line. */
  opening(sink: TransportSink): LocalPort;
  closed(port: LocalPort): void;
}

/** The transport that `network.attach` returns. It has a port only while it is open. */
export class SubscriberTransport implements Transport {
  readonly carries: Transport['carries'];
  readonly address: string;
  readonly #owner: SubscriberOwner;
  #port: LocalPort | undefined;

  constructor(address: string, carries: Transport['carries'], owner: SubscriberOwner) {
    this.address = address;
    this.carries = carries;
    this.#owner = owner;
  }

  open(sink: TransportSink): void {
    if (this.#port) throw new X25Error('X25_INVALID_STATE', 'this network port is in use by another line');
    this.#port = this.#owner.opening(sink);
  }

  send(message: Uint8Array): void {
    this.#port?.send(message);
  }

  async close(): Promise<void> {
    const port = this.#port;
    if (!port) return;
    this.#port = undefined;
    await port.close();
    this.#owner.closed(port);
  }
}
