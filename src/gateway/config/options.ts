/** What a gateway can be told. All of it is plain JSON, and a stored format. The files beside this one check it. */
import type { StreamFraming } from '../../node/join/framing';
import type { InterfaceOptions } from '../../stack/options';

/** `'HOST:PORT'`, `'[IPv6]:PORT'`, or a port alone, which is on loopback. XOT's port is 1998 and Telnet's 23 by default. */
export type GatewayAddress = string | number;

/** The paths of PEM files. */
export interface GatewayTlsFiles {
  cert?: string | undefined;
  key?: string | undefined;
  /** The other end must show a certificate that this has signed. */
  ca?: string | undefined;
}

/** Who may connect to a port, and how often. */
export interface GatewayAccess {
  /** The only peers that may connect: addresses, or subnets such as `'192.0.2.0/24'`. Anyone by default. */
  allow?: readonly string[] | undefined;
  tls?: GatewayTlsFiles | undefined;
  /** Connections begin with a PROXY header: from these load balancers only or, with `true`, from anyone. */
  proxyProtocol?: boolean | readonly string[] | undefined;
  /** 16,384 by default. */
  maxConnections?: number | undefined;
  /** Calls beyond this rate are cleared with cause 5. No limit by default. */
  callsPerSecond?: number | undefined;
}

/** A port that takes calls. Give exactly one of `xot`, `tcp` and `telnet`. */
export interface GatewayListener extends GatewayAccess {
  xot?: GatewayAddress | undefined;
  tcp?: GatewayAddress | undefined;
  telnet?: GatewayAddress | undefined;
  /** What metrics and warnings call it. */
  name?: string | undefined;
  /** The address that each connection calls. `tcp` needs it. Without it, a Telnet user gets the PAD's prompt. */
  called?: string | undefined;
  /** For `tcp` and `telnet`: the calling address. */
  calling?: string | undefined;
  /** For `tcp` and `telnet`: the packet size to ask for. */
  packetSize?: number | undefined;
  /** For `tcp` and `telnet`: the window to ask for, from 1 to 7. */
  window?: number | undefined;
  /** For `tcp`: the call user data, in hex. */
  userData?: string | undefined;
  /** For `tcp`. `'raw'` by default. */
  framing?: StreamFraming | undefined;
  /** For `telnet`: the X.3 profile (90, or `'simple'`, by default), and values that differ from it, by number. */
  pad?:
    | {
        profile?: 90 | 91 | 'simple' | 'transparent' | undefined;
        parameters?: Readonly<Record<number, number>> | undefined;
      }
    | undefined;
}

/** Where matching calls go. Give exactly one of `xot`, `tcp`, `telnet`, `line`, `echo` and `refuse`. */
export interface GatewayRoute {
  /** What call records and metrics call it. */
  name?: string | undefined;
  /** A regular expression that the called address must match. In a target, `$1` stands for its first group. */
  called?: string | undefined;
  /** A regular expression that the calling address must match. */
  calling?: string | undefined;
  /** What the call user data must begin with, in hex. */
  userData?: string | undefined;
  /** Whole new addresses. `$1` to `$9` are the groups of that address's expression, and `$0` is the old address. */
  rewrite?: { called?: string | undefined; calling?: string | undefined } | undefined;
  xot?: GatewayAddress | readonly GatewayAddress[] | undefined;
  tcp?: GatewayAddress | readonly GatewayAddress[] | undefined;
  telnet?: GatewayAddress | readonly GatewayAddress[] | undefined;
  /** Names from `lines` or `transports`. */
  line?: string | readonly string[] | undefined;
  /** The gateway answers, and sends each record back. */
  echo?: true | undefined;
  /** Clears the call, by default with cause 11 (access barred) and diagnostic 0. */
  refuse?: true | { clearCause?: number | undefined; diagnostic?: number | undefined } | undefined;
  /** For `tcp`. `'raw'` by default. */
  framing?: StreamFraming | undefined;
  /** Connects with TLS. `true` trusts the system's authorities. */
  tls?: boolean | GatewayTlsFiles | undefined;
  /** How long each target has to take the connection, in ms. 10,000 by default. */
  connectTimeout?: number | undefined;
  /** How long a target that did not is passed over, in ms. 30,000 by default. */
  downFor?: number | undefined;
  /** Which target is tried first. `'order'` by default. */
  balance?: 'order' | 'round-robin' | undefined;
}

/** A LAPB line over TCP, or the settings for the transport of the same name. */
export interface GatewayLine extends Omit<InterfaceOptions, 'pvcs' | 'clock' | 'carrierTimeout'>, GatewayAccess {
  /** The device server to connect to. */
  tcp?: GatewayAddress | undefined;
  /** The port that the device server connects to. */
  listen?: GatewayAddress | undefined;
  /** `'hdlc'` by default. */
  framing?: 'hdlc' | 'length' | undefined;
  /** The calling address for calls that go down the line without one. */
  address?: string | undefined;
}

/** For `new Gateway()`, and the contents of the file that `x25am gateway` reads. */
export interface GatewayConfig {
  version: 1;
  listen?: readonly GatewayListener[] | undefined;
  /** Each call takes the first that matches. */
  routes: readonly GatewayRoute[];
  lines?: Readonly<Record<string, GatewayLine>> | undefined;
  /** Where to serve `/metrics` and `/healthz`, over HTTP. */
  metrics?: GatewayAddress | undefined;
}
