/** Checks a whole configuration, and fills in its defaults. Nothing here opens a socket. */
import type { SecureContext } from 'node:tls';
import { checkDigits, checkInteger, checkOneOf, invalid, isOptions } from '../../base/check';
import { systemClock } from '../../base/clock';
import { show, toError, X25Error } from '../../base/errors';
import type { CallOptions } from '../../circuits/call-options';
import { PACKET_SIZES } from '../../codec/facility-formats';
import { checkFraming, type Framer } from '../../node/join/framing';
import { checkListen, type ListenSettings } from '../../node/xot/settings';
import { isParameter, isValid, type PadParameters, validValues } from '../../pad/parameters';
import { INTERFACE_OPTIONS, type ResolvedInterface, resolveInterface } from '../../stack/options';
import { endpointText } from '../../trace/endpoint';
import type { TraceEndpoint } from '../../trace/record';
import { profileOf } from '../terminal/x28';
import type { GatewayAccess, GatewayConfig, GatewayLine, GatewayListener } from './options';
import { checkRoute, type Route } from './routes';
import {
  checkClientTls,
  checkEndpoint,
  checkHex,
  checkKind,
  checkList,
  checkName,
  checkSection,
  DEFAULT_PORTS,
  endpointForm,
  mistake,
  readTlsFiles,
  WHOLE,
} from './values';

/** A place that calls come from. */
export interface Source {
  readonly name: string;
  readonly callsPerSecond: number | undefined;
}

/** What a TCP or Telnet listener puts in its calls. */
export interface CallTerms extends Pick<CallOptions, 'packetSize' | 'window'> {
  readonly calling: string;
}

export type ListenerPlan = Source & { readonly settings: ListenSettings } & (
    | { readonly kind: 'xot' | 'line' }
    | {
        readonly kind: 'tcp';
        readonly called: string;
        readonly terms: CallTerms;
        readonly userData: Buffer;
        readonly framer: Framer;
      }
    | {
        readonly kind: 'telnet';
        readonly called: string | undefined;
        readonly terms: CallTerms;
        readonly profile: PadParameters;
      }
  );

export interface LinePlan extends Source {
  /** Differs whenever the line must be made again. */
  readonly fingerprint: string;
  readonly resolved: ResolvedInterface;
  readonly address: string;
  readonly framing: 'hdlc' | 'length';
  readonly host: (TraceEndpoint & { readonly tls: SecureContext | undefined }) | undefined;
  readonly listener: ListenerPlan | undefined;
}

export interface Plan {
  /** Those of `listen`, in order, and then those of the lines. */
  readonly listeners: readonly ListenerPlan[];
  readonly routes: readonly Route[];
  readonly lines: ReadonlyMap<string, LinePlan>;
  readonly metrics: TraceEndpoint | undefined;
}

/** What a configuration may refer to outside itself. */
export interface Surroundings {
  /** Where relative paths start. */
  readonly directory: string;
  readonly transports: readonly string[];
}

const MAX_CONNECTIONS = 16_384;
const ACCESS = ['allow', 'tls', 'proxyProtocol', 'maxConnections', 'callsPerSecond'];
const CALL = ['called', 'calling', 'packetSize', 'window'];
const LISTENER_KEYS = {
  xot: ['name', ...ACCESS],
  tcp: ['name', ...ACCESS, ...CALL, 'userData', 'framing'],
  telnet: ['name', ...ACCESS, ...CALL, 'pad'],
};
const LINE = [
  ...INTERFACE_OPTIONS.filter((key) => !['pvcs', 'clock', 'carrierTimeout'].includes(key)),
  'address',
  'callsPerSecond',
];
const LINE_KEYS = { tcp: [...LINE, 'framing', 'tls'], listen: [...new Set([...LINE, 'framing', ...ACCESS])] };

function checkRate(path: string, { callsPerSecond }: GatewayAccess): number | undefined {
  return callsPerSecond === undefined
    ? undefined
    : checkInteger(`${path}.callsPerSecond`, callsPerSecond, 1, 1_000_000);
}

function checkAccess(path: string, access: GatewayAccess, endpoint: TraceEndpoint, directory: string): ListenSettings {
  const { allow, proxyProtocol, maxConnections = MAX_CONNECTIONS } = access;
  const tls = access.tls === undefined ? undefined : readTlsFiles(`${path}.tls`, access.tls, directory);
  return checkListen(path, { ...endpoint, allow, proxyProtocol, maxConnections, tls });
}

function checkPad(path: string, pad: NonNullable<GatewayListener['pad']>): PadParameters {
  checkSection(path, pad, ['profile', 'parameters']);
  const profile = checkOneOf(`${path}.profile`, pad.profile ?? 90, [90, 91, 'simple', 'transparent']);
  const { parameters = {} } = pad;
  if (!isOptions(parameters)) throw invalid(`${path}.parameters`, parameters, 'an object, such as { "2": 0 }');
  for (const [key, value] of Object.entries(parameters)) {
    if (!/^[1-9]\d?$/.test(key) || !isParameter(Number(key))) {
      throw mistake(`${path}.parameters`, `has the key ${show(key)}; the parameters are "1" to "22"`);
    }
    if (!isValid(Number(key), value)) throw invalid(`${path}.parameters.${key}`, value, validValues(Number(key)));
  }
  return { ...profileOf(profile === 90 || profile === 'simple' ? 'simple' : 'transparent'), ...parameters };
}

function checkListener(path: string, listener: GatewayListener, directory: string): ListenerPlan {
  const kind = checkKind(path, listener, LISTENER_KEYS);
  const endpoint = checkEndpoint(`${path}.${kind}`, listener[kind], DEFAULT_PORTS[kind]);
  const common = {
    name: checkName(`${path}.name`, listener.name ?? path),
    callsPerSecond: checkRate(path, listener),
    settings: checkAccess(path, listener, endpoint, directory),
  };
  if (kind === 'xot') return { ...common, kind };
  const { called, calling = '', packetSize, window } = listener;
  const terms = {
    calling: checkDigits(`${path}.calling`, calling),
    ...(packetSize !== undefined && { packetSize: checkOneOf(`${path}.packetSize`, packetSize, PACKET_SIZES) }),
    ...(window !== undefined && { window: checkInteger(`${path}.window`, window, 1, 7) }),
  };
  if (kind === 'telnet') {
    if (called !== undefined) checkDigits(`${path}.called`, called);
    return { ...common, kind, called, terms, profile: checkPad(`${path}.pad`, listener.pad ?? {}) };
  }
  return {
    ...common,
    kind,
    called: checkDigits(`${path}.called`, called),
    terms,
    userData: checkHex(`${path}.userData`, listener.userData ?? '', 16),
    framer: checkFraming(`${path}.framing`, listener.framing ?? 'raw'),
  };
}

function checkLine(name: string, line: GatewayLine, { directory, transports }: Surroundings): LinePlan {
  const path = `lines.${checkName('the name of a line', name)}`;
  if (isOptions(line) && 'pvcs' in line) throw mistake(`${path}.pvcs`, 'cannot be used: the gateway has no PVCs');
  const kind = transports.includes(name) ? checkSection(path, line, LINE) : checkKind(path, line, LINE_KEYS);
  const { allow: _allow, proxyProtocol: _proxies, maxConnections: _most, callsPerSecond: _rate, ...lasting } = line;
  const source = { name, callsPerSecond: checkRate(path, line) };
  const endpoint = kind ? checkEndpoint(`${path}.${kind}`, line[kind]) : undefined;
  if (kind === 'tcp' && endpoint?.port === 0) throw invalid(`${path}.tcp`, line.tcp, endpointForm(undefined));
  return {
    ...source,
    fingerprint: JSON.stringify(Object.entries(lasting).sort()),
    resolved: resolveLine(path, line),
    address: checkDigits(`${path}.address`, line.address ?? ''),
    framing: checkOneOf(`${path}.framing`, line.framing ?? 'hdlc', ['hdlc', 'length']),
    host:
      endpoint && kind === 'tcp' ? { ...endpoint, tls: checkClientTls(`${path}.tls`, line.tls, directory) } : undefined,
    listener:
      endpoint && kind === 'listen'
        ? { ...source, kind: 'line', settings: checkAccess(path, line, endpoint, directory) }
        : undefined,
  };
}

function resolveLine(path: string, line: GatewayLine): ResolvedInterface {
  try {
    return resolveInterface(line, { role: 'dte', carrierTimeout: 0, clock: systemClock });
  } catch (thrown) {
    throw new X25Error('X25_INVALID_ARGUMENT', `${path}.${toError(thrown).message}`);
  }
}

function checkPortsDiffer(listeners: readonly ListenerPlan[], metrics: TraceEndpoint | undefined): void {
  const users = new Map<string, string>(metrics && [[endpointText(metrics), 'metrics']]);
  for (const [index, { kind, name, settings }] of listeners.entries()) {
    const [address, path] = [endpointText(settings), kind === 'line' ? `lines.${name}` : `listen[${index}]`];
    const other = settings.port !== 0 && users.get(address);
    if (other) throw mistake(WHOLE, `listens on ${address} twice, in ${other} and ${path}`);
    users.set(address, path);
  }
}

export function checkConfig(config: GatewayConfig, surroundings: Surroundings): Plan {
  const { directory, transports } = surroundings;
  // Check the version first. A later version may have keys that we would only report as unknown.
  if (isOptions(config) && config.version !== undefined) checkOneOf('version', config.version, [1]);
  checkSection(WHOLE, config, ['version', 'listen', 'routes', 'lines', 'metrics']);
  if (config.version === undefined) throw mistake(WHOLE, 'must have "version": 1');
  const { listen = [], lines: given = {} } = config;
  if (!isOptions(given)) throw invalid('lines', given, 'an object with a key for each line');
  const names = [...new Set([...Object.keys(given), ...transports])];
  const lines = names.map((name) =>
    checkLine(name, Object.hasOwn(given, name) ? (given[name] as GatewayLine) : {}, surroundings),
  );
  const listeners = [
    ...checkList('listen', listen).map((listener, index) => checkListener(`listen[${index}]`, listener, directory)),
    ...lines.flatMap(({ listener }) => listener ?? []),
  ];
  const routes = checkList('routes', config.routes).map((route, index) =>
    checkRoute(`routes[${index}]`, route, names, directory),
  );
  const metrics = config.metrics === undefined ? undefined : checkEndpoint('metrics', config.metrics);
  checkPortsDiffer(listeners, metrics);
  return { listeners, routes, lines: new Map(lines.map((line) => [line.name, line])), metrics };
}
