/** What `XotTransport` can be told. `settings.ts` checks it. */
import type { LookupFunction } from 'node:net';
import type { ConnectionOptions, TlsOptions } from 'node:tls';

/** A router or host that takes XOT connections. */
export interface XotGateway {
  /** A name, or an IPv4 or IPv6 address. */
  host: string;
  /** 1998 by default. */
  port?: number | undefined;
  /** `true`, or options of `tls.connect` such as `ca`, and `cert` and `key` for a client certificate. */
  tls?: boolean | ConnectionOptions | undefined;
  /** The address to connect from, for a router that checks it. */
  localAddress?: string | undefined;
}

/** One gateway, or several to try in order until one takes the TCP connection. */
export type XotGateways = XotGateway | readonly XotGateway[];

/** Sends calls to a gateway by their called address. */
export interface XotRoute {
  /** Calls to addresses that begin with these digits go here. The longest prefix wins. */
  prefix: string;
  /** One gateway, or several to try in order. */
  gateway: XotGateways;
}

/** Finds the gateways for an address, or gives undefined. `signal` fires when the answer is no longer wanted. */
export type XotResolver = (
  called: string,
  call: { calling: string; signal: AbortSignal },
) => XotGateways | undefined | PromiseLike<XotGateways | undefined>;

/** Where an `XotTransport` takes calls, and from whom. XOT has no authentication: off loopback, set `allow` or `tls`. */
export interface XotListenOptions {
  /** 127.0.0.1 by default. `'::'` takes calls on every interface. */
  host?: string | undefined;
  /** 1998 by default. With 0 the system picks one, which `address()` gives. */
  port?: number | undefined;
  /** The only peers that may connect: addresses, or subnets such as `'192.0.2.0/24'`. Anyone by default. */
  allow?: readonly string[] | undefined;
  /** Connections past this number are closed at once. 4096 by default. */
  maxConnections?: number | undefined;
  /** How long a new connection has for its Call or PVC Setup, TLS included, in ms. 10,000 by default. */
  firstPacketTimeout?: number | undefined;
  /** Options of `tls.createServer`. With `ca`, callers must show a certificate that it has signed. */
  tls?: TlsOptions | undefined;
  /**
   * Each connection begins with a PROXY protocol header, version 1 or 2, which gives the real caller. The header is
   * believed, so list the addresses or subnets of the load balancers. `true` believes whoever can reach the port.
   */
  proxyProtocol?: boolean | readonly string[] | undefined;
}

/** Joins a PVC of the line to one at the far end. The packet size and window are those that the line gives it. */
export interface XotPvc {
  /** A channel in the line's `pvcs`. */
  channel: number;
  /** The name by which the far end knows this line, such as `'Serial0'`. */
  interface: string;
  /** The far end's name for its own interface. Case does not matter. */
  remoteInterface: string;
  /** The PVC's channel on that interface. */
  remoteChannel: number;
  /** Where to connect. Without it, the PVC waits for the far end to connect to the listener. */
  gateway?: XotGateways | undefined;
}

/** For `new XotTransport()`. Give at least one of `gateway`, `routes`, `resolve`, `listen` and `pvcs`; they combine. */
export interface XotOptions {
  /** Where calls go for which neither `routes` nor `resolve` has a gateway. */
  gateway?: XotGateways | undefined;
  /** Gateways by the prefix of the called address. These are looked at first. */
  routes?: readonly XotRoute[] | undefined;
  /** Asked about each call that `routes` does not match. */
  resolve?: XotResolver | undefined;
  /** Takes calls and PVC connections. */
  listen?: XotListenOptions | undefined;
  /** Where the line's permanent circuits lead. Each has a connection of its own. */
  pvcs?: readonly XotPvc[] | undefined;
  /** Stands in for `dns.lookup`, for the names of gateways. */
  lookup?: LookupFunction | undefined;
  /** The silence after which TCP probes the peer, in ms. 60,000 by default; 0 turns it off. */
  keepAlive?: number | undefined;
  /** How long `resolve`, each gateway, and the answer to a PVC Setup may take, in ms. 10,000 by default. */
  connectTimeout?: number | undefined;
  /** How long a peer may leave a full socket unread, in ms. 60,000 by default. */
  writeTimeout?: number | undefined;
  /** How long a Clear waits for the data before it to be acknowledged, in ms. 1000 by default. */
  linger?: number | undefined;
  /** How long a connection stays open for the confirmation of our Clear, in ms. 10,000 by default. */
  clearTimeout?: number | undefined;
  /** How long `close` lets data flush, in ms. 10,000 by default. Keep it below the line's `closeTimeout`. */
  closeTimeout?: number | undefined;
  /** The first wait before a PVC connects again, in ms. It doubles with each failure. 1000 by default. */
  reconnectDelay?: number | undefined;
  /** The longest such wait, in ms. 300,000 by default. */
  maxReconnectDelay?: number | undefined;
}
