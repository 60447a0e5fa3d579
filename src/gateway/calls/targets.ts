/** Which of a route's targets to try first, and how to connect to one. */
import { connect, isIP, type Socket } from 'node:net';
import { type ConnectionOptions, connect as connectTls, type SecureContext } from 'node:tls';
import { deferred, ignore } from '../../base/async';
import { systemClock } from '../../base/clock';
import { UNDER_TLS } from '../../node/join/abort';
import type { TraceEndpoint } from '../../trace/record';
import type { Route } from '../config/routes';

export const KEEP_ALIVE = 60_000;
/** A route can build host names from the called address, so without a limit callers could grow the list for ever. */
const MOST_DOWN = 1024;

/** What the gateway remembers about one route's targets. */
export class Rota {
  readonly route: Route;
  readonly #downUntil = new Map<string, number>();
  #turn = 0;

  constructor(route: Route) {
    this.route = route;
  }

  /** Those that are down come last, so a call is refused only when every target has failed it. */
  order<Target>(targets: readonly Target[], nameOf: (target: Target) => string): Target[] {
    const now = systemClock.now();
    const down = targets.filter((target) => (this.#downUntil.get(nameOf(target)) ?? now) > now);
    const up = targets.filter((target) => !down.includes(target));
    const first = this.route.balance === 'order' ? 0 : this.#turn++ % Math.max(1, up.length);
    return [...up.slice(first), ...up.slice(0, first), ...down];
  }

  /** Notes whether a target has taken a connection. */
  note(name: string, isUp: boolean): void {
    this.#downUntil.delete(name);
    if (isUp) return;
    const [oldest] = this.#downUntil.keys();
    if (oldest && this.#downUntil.size >= MOST_DOWN) this.#downUntil.delete(oldest);
    this.#downUntil.set(name, systemClock.now() + this.route.downFor);
  }
}

export function tlsOptions(host: string, secureContext: SecureContext): ConnectionOptions {
  return { secureContext, ...(!isIP(host) && { servername: host }) };
}

/** A socket to a host. With TLS, it is ready at `secureConnect`. */
export function openSocket({ host, port }: TraceEndpoint, tls: SecureContext | undefined): Socket {
  const socket = connect({
    host,
    port,
    noDelay: true,
    keepAlive: true,
    keepAliveInitialDelay: KEEP_ALIVE,
    allowHalfOpen: true,
  });
  if (!tls) return socket;
  const secured = connectTls({ ...tlsOptions(host, tls), host, socket });
  UNDER_TLS.set(secured, socket);
  return secured;
}

/** Resolves with undefined once the host has answered, or with why it has not. The socket keeps a listener for errors. */
export function whenConnected(socket: Socket, connectTimeout: number): Promise<Error | undefined> {
  const { promise, resolve } = deferred<Error | undefined>();
  const timer = setTimeout(
    () => socket.destroy(new Error(`no answer within connectTimeout (${connectTimeout} ms)`)),
    connectTimeout,
  );
  const ready = 'encrypted' in socket ? 'secureConnect' : 'connect';
  const closed = (): void => resolve(new Error('the connection was closed'));
  socket
    .once(ready, () => resolve(undefined))
    .on('error', resolve)
    .on('close', closed);
  return promise.finally(() => {
    clearTimeout(timer);
    socket.off('close', closed).off('error', resolve).on('error', ignore);
  });
}
