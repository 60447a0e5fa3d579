import type { Socket } from 'node:net';
import { ignore } from '../../base/async';
import type { X25Error } from '../../base/errors';
import type { TraceEndpoint } from '../../trace/record';
import type { Transport, TransportSink } from '../../transport/contract';
import type { Targets } from './dial';
import { Exchange } from './exchange';
import type { Deadline } from './listener';
import type { XotOptions } from './options';
import { type XotSettings, xotSettings } from './settings';

export interface PoolOwner {
  lost(error: X25Error): void;
  refused(error: X25Error): void;
}

/** An XOT transport with no port and no routes of its own. A gateway hands it sockets, and the targets of each call. */
export class PooledXot implements Transport {
  readonly carries = 'packets';
  readonly #settings: XotSettings;
  readonly #owner: PoolOwner;
  #exchange: Exchange | undefined;
  #targets: Targets | undefined;

  constructor(options: Omit<XotOptions, 'gateway' | 'routes' | 'resolve' | 'listen' | 'pvcs'>, owner: PoolOwner) {
    this.#settings = xotSettings({ ...options, routes: [] });
    this.#owner = owner;
  }

  /** How many connections it has, those that have no channel yet included. */
  get load(): number {
    return this.#exchange?.load ?? 0;
  }

  /** Takes over a socket from a `Listener`. Its Call will be offered to the line. */
  adopt(socket: Socket, peer: TraceEndpoint, deadline: Deadline): void {
    if (this.#exchange) this.#exchange.adopt(socket, peer, deadline);
    else socket.destroy();
  }

  /** Sends the Call that the line places inside `place` to `targets`. */
  withTargets<T>(targets: Targets, place: () => T): T {
    this.#targets = targets;
    try {
      return place();
    } finally {
      this.#targets = undefined;
    }
  }

  open(sink: TransportSink): Promise<void> {
    this.#exchange = new Exchange(this.#settings, sink, {
      traces: new Set(),
      pvcChanged: ignore,
      refused: (error): void => this.#owner.refused(error),
      lost: (error): boolean => {
        this.#owner.lost(error);
        return true;
      },
    });
    return this.#exchange.open();
  }

  send(packet: Uint8Array): void {
    this.#exchange?.send(packet, this.#targets);
  }

  async close(): Promise<void> {
    const exchange = this.#exchange;
    this.#exchange = undefined;
    await exchange?.close();
  }
}
