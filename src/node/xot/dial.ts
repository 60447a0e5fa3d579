/** Gives a connection its socket: finds the gateways for an address, and tries them in order. */
import { isIP, isIPv4, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { ignore } from '../../base/async';
import { toError } from '../../base/errors';
import type { Modulo } from '../../codec/packet-types';
import { endpointText } from '../../trace/endpoint';
import { describeFailure } from '../failure';
import type { XotConnection } from './connection';
import type { XotContext } from './context';
import type { XotResolver } from './options';
import { checkGateways, type Gateway, type XotSettings } from './settings';

/** Every socket that we open reads into this, which spares each read an allocation and a trip through a stream. */
let readBuffer: Buffer | undefined;
const READ_SIZE = 65_536;

type Gateways = readonly Gateway[];

/** Where one connection is to lead. */
export interface Targets {
  readonly gateways: Gateways;
  /** For each gateway. The transport's own by default. */
  readonly connectTimeout?: number | undefined;
  /** Of a call's packets on the connection. The line's by default. */
  readonly modulo?: Modulo | undefined;
  /** A gateway has taken the connection, or has failed to with `error`. */
  tried?(gateway: Gateway, error: Error | undefined): void;
}

/** The TLS alerts with which a server refuses a client's certificate (RFC 8446, section 4.4.2.4). */
const REFUSES_CERTIFICATE = /_ALERT_(\w*CERTIFICATE\w*|UNKNOWN_CA|ACCESS_DENIED|DECRYPT_ERROR|HANDSHAKE_FAILURE)$/;

/** Calls `found` unless the connection has ended first, as it does when `resolve` fails. */
export function findGateways(
  { settings }: XotContext,
  connection: XotConnection,
  addresses: { readonly called: string; readonly calling: string },
  found: (gateways: Gateways | undefined) => void,
): void {
  const routed = longestMatch(settings.routes, addresses.called);
  const { resolve, connectTimeout } = settings;
  if (routed || !resolve) {
    found(routed ?? settings.gateways);
    return;
  }
  const asking = new AbortController();
  const { signal } = asking;
  connection.cancel = (): void => asking.abort();
  connection.setDeadline(connectTimeout, () =>
    connection.fail(`could not be made: resolve gave no answer within connectTimeout (${connectTimeout} ms)`),
  );
  ask(resolve, addresses.called, { calling: addresses.calling, signal }).then(
    (gateways) => signal.aborted || found(gateways ?? settings.gateways),
    (thrown: unknown) => connection.fail(`could not be made: resolve failed: ${toError(thrown).message}`, thrown),
  );
}

function longestMatch(routes: XotSettings['routes'], called: string): Gateways | undefined {
  for (let length = called.length; length >= 0 && routes.size > 0; length--) {
    const gateways = routes.get(called.slice(0, length));
    if (gateways) return gateways;
  }
  return undefined;
}

async function ask(resolve: XotResolver, ...question: Parameters<XotResolver>): Promise<Gateways | undefined> {
  // Users' code must not run inside the packet layer.
  await Promise.resolve();
  const answer = await resolve(...question);
  return answer == null || (Array.isArray(answer) && answer.length === 0)
    ? undefined
    : checkGateways('its gateway', answer);
}

/**
 * Sends `first` on the first socket that connects, or fails the connection with what became of each. A gateway that may
 * have read that packet is the last, so no call can reach two.
 */
export function dial(context: XotContext, connection: XotConnection, targets: Targets, first: Buffer): void {
  const { gateways, connectTimeout = context.settings.connectTimeout } = targets;
  const { purpose } = connection;
  const failures: string[] = [];
  const attempt = (gateway: Gateway): void => {
    const where = endpointText(gateway);
    let socket: Socket | undefined;
    const abandon = (): void => void socket?.off('error', failed).on('error', ignore).destroy();
    const failed = (error: unknown): void => {
      abandon();
      targets.tried?.(gateway, toError(error));
      const next = gateways[failures.push(`gateway ${where}: ${describeFailure(error)}`)];
      if (next) attempt(next);
      else connection.fail(`could not be made: ${failures.join('; ')}`, error);
    };
    // In TLS 1.3 we are connected before the server has judged our certificate. Its alert proves that it read nothing.
    const recover = (error: Error): boolean => {
      if (!('code' in error && REFUSES_CERTIFICATE.test(String(error.code)))) return false;
      connection.detach();
      connection.purpose = purpose;
      failed(error);
      return true;
    };
    connection.cancel = abandon;
    connection.setDeadline(connectTimeout, () =>
      failed(new Error(`no answer within connectTimeout (${connectTimeout} ms)`)),
    );
    try {
      socket = open(gateway, context.settings, connection, (ready) => {
        connection.clearDeadline();
        connection.purpose = `${purpose} at gateway ${where}`;
        // Asking the socket for its peer costs a system call, so do that only for a host name.
        const remote = isIPv4(gateway.host) ? { host: gateway.host, port: gateway.port } : undefined;
        connection.attach(ready.off('error', failed), remote);
        connection.send(first);
        if (gateway.tls) connection.recover = recover;
        targets.tried?.(gateway, undefined);
      }).on('error', failed);
    } catch (thrown) {
      failed(thrown);
    }
  };
  if (gateways[0]) attempt(gateways[0]);
}

function open(
  gateway: Gateway,
  { lookup, keepAlive, sockets }: XotSettings,
  connection: XotConnection,
  connected: (socket: Socket) => void,
): Socket {
  const { host, port, tls, localAddress } = gateway;
  const buffer = readBuffer ?? Buffer.allocUnsafeSlow(READ_SIZE);
  readBuffer = buffer;
  const callback = (length: number): boolean => {
    connection.read(buffer.subarray(0, length));
    return true;
  };
  // With a local address Node tries only the first of a name's addresses, which must be of the same family.
  const family = localAddress ? isIP(localAddress) : 0;
  const target = { host, port, localAddress, family, lookup, onread: { buffer, callback } };
  const ready = (): void => {
    socket.setNoDelay(true);
    if (keepAlive > 0) socket.setKeepAlive(true, keepAlive);
    connected(socket);
  };
  const socket: Socket = tls ? connectTls({ ...tls, ...target }, ready) : sockets.connect(target, ready);
  return socket;
}
