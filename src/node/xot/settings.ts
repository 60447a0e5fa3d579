/** Checks the options of an `XotTransport`, and fills in their defaults. */
import { isIP, type LookupFunction } from 'node:net';
import { type ConnectionOptions, createSecureContext, type SecureContext, type TlsOptions } from 'node:tls';
import {
  checkDigits,
  checkInteger,
  checkKeys,
  checkMilliseconds,
  invalid,
  invalidPayload,
  isOptions,
} from '../../base/check';
import { callSafely } from '../../base/emitter';
import { toError, X25Error } from '../../base/errors';
import { XOT_PORT } from '../../codec/xot';
import { AddressList } from './address-list';
import type { XotGateway, XotGateways, XotListenOptions, XotOptions, XotPvc, XotResolver, XotRoute } from './options';
import { SOCKETS, type Sockets, TCP_SOCKETS } from './sockets';

export interface Gateway {
  readonly host: string;
  readonly port: number;
  readonly tls: ConnectionOptions | undefined;
  readonly localAddress: string | undefined;
}

export interface ListenSettings {
  readonly host: string;
  readonly port: number;
  readonly allow: AddressList | undefined;
  readonly maxConnections: number;
  readonly firstPacketTimeout: number;
  readonly tls: TlsOptions | undefined;
  readonly proxies: AddressList | boolean;
}

export interface PvcPlan extends Readonly<Omit<XotPvc, 'gateway'>> {
  readonly gateways: readonly Gateway[] | undefined;
}

const TIME_LIMITS = {
  keepAlive: 60_000,
  connectTimeout: 10_000,
  writeTimeout: 60_000,
  linger: 1000,
  clearTimeout: 10_000,
  closeTimeout: 10_000,
  reconnectDelay: 1000,
  maxReconnectDelay: 300_000,
} as const;

/** Linux refuses more, and Node then leaves the system's default in place without a word. */
const LONGEST_KEEP_ALIVE = 32_767_000;

type TimeLimit = keyof typeof TIME_LIMITS;

export interface XotSettings extends Readonly<Record<TimeLimit, number>> {
  readonly gateways: readonly Gateway[] | undefined;
  readonly routes: ReadonlyMap<string, readonly Gateway[]>;
  readonly resolve: XotResolver | undefined;
  readonly listen: ListenSettings | undefined;
  readonly pvcs: readonly PvcPlan[];
  readonly lookup: LookupFunction | undefined;
  readonly sockets: Sockets;
}

const ROLES = ['gateway', 'routes', 'resolve', 'listen', 'pvcs'] as const;

export function xotSettings(options: XotOptions & { [SOCKETS]?: Sockets }): XotSettings {
  checkKeys('XotTransport options', options, [...ROLES, 'lookup', ...Object.keys(TIME_LIMITS)]);
  if (ROLES.every((role) => options[role] === undefined)) {
    throw invalid('XotTransport options', options, `an object with at least one of ${ROLES.join(', ')}`);
  }
  const { gateway, routes = [], resolve, listen, pvcs = [], lookup } = options;
  for (const [name, hook] of Object.entries({ resolve, lookup })) {
    if (hook !== undefined && typeof hook !== 'function') throw invalid(name, hook, 'a function');
  }
  return {
    ...timeLimits(options),
    gateways: gateway === undefined ? undefined : checkGateways('gateway', gateway),
    routes: checkRoutes(routes),
    resolve,
    listen: listen === undefined ? undefined : checkListen('listen', listen),
    pvcs: checkPvcs(pvcs, listen !== undefined),
    lookup: lookup && guarded(lookup),
    sockets: options[SOCKETS] ?? TCP_SOCKETS,
  };
}

/** In Node's hands, a look-up that rejects or that answers with no address would end the process. */
function guarded(lookup: LookupFunction): LookupFunction {
  return (host, options, done): void => {
    const answer: typeof done = (error, found, family) =>
      error || found?.length ? done(error, found, family) : done(new Error(`lookup gave no address for ${host}`), '');
    callSafely(
      () => lookup(host, options, answer),
      (error) => done(error, ''),
    );
  };
}

function timeLimits(options: XotOptions): Record<TimeLimit, number> {
  const limit = (name: TimeLimit, min: number): number =>
    checkMilliseconds(name, options[name] ?? Math.max(min, TIME_LIMITS[name]), min);
  const reconnectDelay = limit('reconnectDelay', 1);
  return {
    // The system counts this one in seconds.
    keepAlive: Math.min(limit('keepAlive', options.keepAlive === 0 ? 0 : 1000), LONGEST_KEEP_ALIVE),
    connectTimeout: limit('connectTimeout', 1),
    writeTimeout: limit('writeTimeout', 1),
    linger: limit('linger', 0),
    clearTimeout: limit('clearTimeout', 1),
    closeTimeout: limit('closeTimeout', 0),
    reconnectDelay,
    maxReconnectDelay: limit('maxReconnectDelay', reconnectDelay),
  };
}

export function checkGateways(name: string, gateways: XotGateways): Gateway[] {
  if (!isList(gateways)) return [checkGateway(name, gateways)];
  if (gateways.length === 0) throw invalid(name, gateways, 'at least one gateway');
  return Array.from(gateways, (gateway, index) => checkGateway(`${name}[${index}]`, gateway));
}

function isList(gateways: XotGateways): gateways is readonly XotGateway[] {
  return Array.isArray(gateways);
}

function checkGateway(name: string, gateway: XotGateway): Gateway {
  checkKeys(name, gateway, ['host', 'port', 'tls', 'localAddress']);
  const { port = XOT_PORT, tls = false, localAddress } = gateway;
  const host = checkHost(`${name}.host`, gateway.host);
  if (localAddress !== undefined && !(typeof localAddress === 'string' && isIP(localAddress))) {
    throw invalid(`${name}.localAddress`, localAddress, 'an IP address');
  }
  return {
    host,
    port: checkInteger(`${name}.port`, port, 1, 65_535),
    tls: tls === false ? undefined : clientTls(`${name}.tls`, host, tls === true ? {} : tls),
    localAddress,
  };
}

function checkHost(name: string, host: unknown): string {
  if (typeof host === 'string') {
    const bare = host.replace(/^\[(.*)\]$/, '$1');
    if (isIP(bare) || /^[^\s:/[\]\p{C}]+$/u.test(host)) return bare;
  }
  throw invalid(name, host, 'a host name or an IP address, without a port');
}

/** The context is made once, since that costs more than a handshake. */
function clientTls(name: string, host: string, tls: ConnectionOptions): ConnectionOptions {
  const secureContext = checkTls(name, tls);
  return { ...(isIP(host) ? {} : { servername: host }), secureContext, ...tls };
}

/** The value is never shown: it may hold a private key. */
function checkTls(name: string, tls: ConnectionOptions | TlsOptions): SecureContext {
  if (!isOptions(tls)) throw invalidPayload(name, tls, 'an object of TLS options');
  try {
    return createSecureContext(tls);
  } catch (thrown) {
    const cause = toError(thrown);
    throw new X25Error('X25_INVALID_ARGUMENT', `${name} cannot be used: ${cause.message}`, { cause });
  }
}

function checkRoutes(routes: readonly XotRoute[]): Map<string, Gateway[]> {
  if (!Array.isArray(routes)) throw invalid('routes', routes, 'an array of { prefix, gateway }');
  const table = new Map<string, Gateway[]>();
  for (const [index, route] of routes.entries()) {
    const name = `routes[${index}]`;
    checkKeys(name, route, ['prefix', 'gateway']);
    const prefix = checkDigits(`${name}.prefix`, route.prefix);
    if (table.has(prefix)) throw invalid(`${name}.prefix`, prefix, 'one that no other route has');
    table.set(prefix, checkGateways(`${name}.gateway`, route.gateway));
  }
  return table;
}

const LISTEN_OPTIONS = ['host', 'port', 'allow', 'maxConnections', 'firstPacketTimeout', 'tls', 'proxyProtocol'];

export function checkListen(name: string, listen: XotListenOptions): ListenSettings {
  checkKeys(name, listen, LISTEN_OPTIONS);
  const { allow, tls, proxyProtocol = false } = listen;
  return {
    host: checkHost(`${name}.host`, listen.host ?? '127.0.0.1'),
    port: checkInteger(`${name}.port`, listen.port ?? XOT_PORT, 0, 65_535),
    allow: allow === undefined ? undefined : new AddressList(`${name}.allow`, allow),
    maxConnections: checkInteger(`${name}.maxConnections`, listen.maxConnections ?? 4096, 1, 2 ** 31 - 1),
    firstPacketTimeout: checkMilliseconds(`${name}.firstPacketTimeout`, listen.firstPacketTimeout ?? 10_000, 1),
    tls: tls === undefined ? undefined : serverTls(`${name}.tls`, tls),
    proxies:
      typeof proxyProtocol === 'boolean' ? proxyProtocol : new AddressList(`${name}.proxyProtocol`, proxyProtocol),
  };
}

function serverTls(name: string, tls: TlsOptions): TlsOptions {
  checkTls(name, tls);
  if (!(tls.cert && tls.key) && !tls.pfx && !tls.SNICallback && !tls.pskCallback) {
    throw invalid(name, Object.keys(tls), 'an object with cert and key');
  }
  // Node alone would take `ca` and then let anybody in.
  return { ...tls, requestCert: tls.requestCert ?? tls.ca !== undefined };
}

function checkPvcs(pvcs: readonly XotPvc[], isListening: boolean): PvcPlan[] {
  if (!Array.isArray(pvcs)) throw invalid('pvcs', pvcs, 'an array');
  const channels = new Set<number>();
  return Array.from(pvcs, (pvc: XotPvc, index) => {
    const name = `pvcs[${index}]`;
    checkKeys(name, pvc, ['channel', 'interface', 'remoteInterface', 'remoteChannel', 'gateway']);
    const channel = checkInteger(`${name}.channel`, pvc.channel, 0, 4095);
    if (channels.has(channel)) throw invalid(`${name}.channel`, channel, 'one that no other PVC has');
    channels.add(channel);
    if (pvc.gateway === undefined && !isListening) {
      throw invalid(`${name}.gateway`, undefined, 'given, since without listen the far end cannot connect');
    }
    return {
      channel,
      interface: checkInterface(`${name}.interface`, pvc.interface),
      remoteInterface: checkInterface(`${name}.remoteInterface`, pvc.remoteInterface),
      remoteChannel: checkInteger(`${name}.remoteChannel`, pvc.remoteChannel, 0, 4095),
      gateways: pvc.gateway === undefined ? undefined : checkGateways(`${name}.gateway`, pvc.gateway),
    };
  });
}

function checkInterface(name: string, value: unknown): string {
  if (typeof value === 'string' && /^[ -~]{1,255}$/.test(value)) return value;
  throw invalid(name, value, 'a name of 1 to 255 ASCII characters');
}
