/** The options that every command over XOT shares, and the transport that they describe. */
import { readFileSync } from 'node:fs';
import { isIPv6 } from 'node:net';
import type { SecureContextOptions } from 'node:tls';
import { show, X25Error } from '../base/errors';
import { XOT_PORT } from '../codec/xot';
import type { XotOptions } from '../node/xot/options';
import { XotTransport } from '../node/xot/transport';
import { formatRecord } from '../trace/text';
import { integerOption, UsageError, type Values } from './command';
import { causeOf } from './input';
import type { Io } from './io';

const TRACE_OPTIONS = {
  trace: { type: 'boolean', help: 'show each packet on stderr' },
  mask: { type: 'boolean', help: 'hide payloads and passwords in the trace' },
} as const;

const KEY_OPTIONS = {
  cert: { type: 'string', value: 'FILE', help: "use TLS, with this end's certificate (PEM)" },
  key: { type: 'string', value: 'FILE', help: 'the private key of --cert (PEM)' },
} as const;

/** For a command that places calls. */
export const GATEWAY_OPTIONS = {
  gateway: {
    type: 'string',
    short: 'g',
    value: 'HOST[:PORT]',
    help: `the XOT gateway, on port ${XOT_PORT} by default; several, with commas, are tried in order`,
  },
  tls: { type: 'boolean', help: "use TLS, and check the gateway's certificate" },
  ca: { type: 'string', value: 'FILE', help: "use TLS, and trust this authority (PEM) in place of Node's" },
  ...KEY_OPTIONS,
  ...TRACE_OPTIONS,
} as const;

/** For a command that takes calls. */
export const LISTEN_OPTIONS = {
  listen: {
    type: 'string',
    short: 'l',
    value: '[HOST:]PORT',
    help: `where to listen; 127.0.0.1:${XOT_PORT} by default`,
  },
  allow: { type: 'string', value: 'LIST', help: 'the only addresses and subnets that may call, with commas' },
  proxy: { type: 'string', value: 'LIST', help: 'the load balancers that connect, each with a PROXY header' },
  ...KEY_OPTIONS,
  ca: { type: 'string', value: 'FILE', help: 'take only callers whose certificate this authority (PEM) has signed' },
  ...TRACE_OPTIONS,
} as const;

/** The transport that `GATEWAY_OPTIONS` describe, or undefined without `--gateway`. */
export function gatewayTransport(values: Values<typeof GATEWAY_OPTIONS>, io: Io): XotTransport | undefined {
  if (values.gateway === undefined) {
    const stray = Object.keys(GATEWAY_OPTIONS).find((name) => Reflect.get(values, name) !== undefined);
    if (stray) throw new UsageError(`--${stray} needs --gateway`);
    return undefined;
  }
  return transportFor({ gateway: gatewaysOf(values.gateway, values) }, values, io);
}

/** The transport that `LISTEN_OPTIONS` describe. With `--gateway` it places calls too. */
export function listeningTransport(
  values: Values<typeof LISTEN_OPTIONS> & Values<typeof GATEWAY_OPTIONS>,
  io: Io,
): XotTransport {
  const { listen = String(XOT_PORT), allow, proxy } = values;
  if (values.ca !== undefined && values.cert === undefined) throw new UsageError('--ca needs --cert and --key');
  if (values.tls && values.cert === undefined) throw new UsageError('with --listen, --tls needs --cert and --key');
  const options = {
    ...endpoint('listen', listen.replace(/^:?(?=\d+$)/, '127.0.0.1:'), 0),
    allow: allow === undefined ? undefined : listOf(allow),
    proxyProtocol: proxy === undefined ? undefined : listOf(proxy),
    tls: tlsFiles(values),
  };
  const gateway = values.gateway === undefined ? undefined : gatewaysOf(values.gateway, values);
  return transportFor({ listen: options, gateway }, values, io);
}

function gatewaysOf(list: string, values: Values<typeof GATEWAY_OPTIONS>): XotOptions['gateway'] {
  const tls = tlsFiles(values) ?? values.tls;
  return listOf(list).map((text) => ({ ...endpoint('gateway', text, 1), tls }));
}

/** Reports an option that the library refuses during set-up as a mistake in the command line. */
export function asUsage<T>(make: () => T): T {
  try {
    return make();
  } catch (thrown) {
    const isRefusal = thrown instanceof X25Error && ['X25_INVALID_ARGUMENT', 'X25_MALFORMED'].includes(thrown.code);
    throw isRefusal ? new UsageError(thrown.message) : thrown;
  }
}

function transportFor(options: XotOptions, { trace, mask }: Values<typeof TRACE_OPTIONS>, io: Io): XotTransport {
  const transport = asUsage(() => new XotTransport(options));
  if (trace) transport.onTrace((record) => io.log(formatRecord(record, { mask })));
  return transport;
}

const listOf = (text: string): string[] => text.split(',').map((item) => item.trim());

function endpoint(option: string, text: string, lowestPort: number): { host: string; port: number } {
  if (isIPv6(text)) return { host: text, port: XOT_PORT };
  const [, host, port] = /^(\[[^\]]+\]|[^:/\s]+)(?::([^:/]+))?$/.exec(text) ?? [];
  if (host === undefined || /^\d+$/.test(host)) {
    throw new UsageError(`--${option} must be like 192.0.2.1, router:1998 or [::1]:1998, got ${show(text)}`);
  }
  return { host, port: integerOption(`${option}'s port`, port, lowestPort, 65_535) ?? XOT_PORT };
}

function tlsFiles(values: { ca?: string; cert?: string; key?: string }): SecureContextOptions | undefined {
  if ((values.cert === undefined) !== (values.key === undefined)) throw new UsageError('--cert and --key go together');
  if (values.ca === undefined && values.cert === undefined) return undefined;
  return { ca: readPem('ca', values.ca), cert: readPem('cert', values.cert), key: readPem('key', values.key) };
}

/** Node takes anything as `ca`, and then trusts nobody without saying why. */
function readPem(option: string, path: string | undefined): Buffer | undefined {
  if (path === undefined) return undefined;
  try {
    const pem = readFileSync(path);
    if (pem.includes('-----BEGIN ')) return pem;
    throw new Error('it is not in PEM format');
  } catch (thrown) {
    throw new Error(`cannot use --${option} ${show(path)}: ${causeOf(thrown)}`);
  }
}
