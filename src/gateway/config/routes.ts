/** Checks routes, and finds the one that a call takes. */
import type { SecureContext } from 'node:tls';
import { checkInteger, checkMilliseconds, checkOneOf, invalid } from '../../base/check';
import { show, toError } from '../../base/errors';
import { CLEAR_CAUSE } from '../../codec/diagnostics';
import { checkFraming, type Framer } from '../../node/join/framing';
import type { TraceEndpoint } from '../../trace/record';
import type { GatewayRoute } from './options';
import {
  checkClientTls,
  checkHex,
  checkKind,
  checkName,
  checkSection,
  DEFAULT_PORTS,
  endpointForm,
  mistake,
  parseEndpoint,
} from './values';

export interface Addresses {
  readonly called: string;
  readonly calling: string;
}

/** What a route is chosen by. */
export interface CallFacts extends Addresses {
  readonly userData: Buffer;
}

export interface Route {
  readonly name: string;
  readonly kind: keyof typeof KEYS;
  readonly called: RegExp | undefined;
  readonly calling: RegExp | undefined;
  readonly userData: Buffer | undefined;
  readonly rewrite: Addresses;
  /** Names of lines, or hosts and ports with `$1` still in them. */
  readonly targets: readonly string[];
  readonly framer: Framer;
  readonly tls: SecureContext | undefined;
  readonly connectTimeout: number;
  readonly downFor: number;
  readonly balance: 'order' | 'round-robin';
  readonly refusal: { readonly cause: number; readonly diagnostic: number };
}

/** Where one call goes. `hosts` is empty unless the route leads to hosts. */
export interface Destination extends Addresses {
  readonly hosts: readonly TraceEndpoint[];
}

const MATCH = ['name', 'called', 'calling', 'userData'];
const HOSTS = [...MATCH, 'rewrite', 'tls', 'connectTimeout', 'downFor', 'balance'];
const KEYS = {
  xot: HOSTS,
  tcp: [...HOSTS, 'framing'],
  telnet: HOSTS,
  line: [...MATCH, 'rewrite', 'balance'],
  echo: [...MATCH, 'rewrite'],
  refuse: MATCH,
} as const;

const GROUP = /\$(\d)/g;
/** `/^3120/`, `31 20` and `3120xx` are expressions too, but no address matches them, so a `refuse` would bar nobody. */
const FOR_DIGITS = /^(?:[\d^$.*+?()[\]{}|,:=!<-]|\\[\ddDwWbB])*$/;

function checkPattern(path: string, pattern: unknown): RegExp | undefined {
  if (pattern === undefined) return undefined;
  if (typeof pattern !== 'string' || !FOR_DIGITS.test(pattern)) {
    const form = 'a regular expression for digits, in a string with no slashes, spaces or letters, such as "^3120"';
    throw invalid(path, pattern, form);
  }
  try {
    return new RegExp(pattern);
  } catch (thrown) {
    throw mistake(path, `cannot be used: ${toError(thrown).message}`, thrown);
  }
}

/** Refuses a `$1` that `pattern` has no group for. */
function checkGroups(path: string, template: string, pattern: RegExp | undefined): string {
  if (/\\\d/.test(template)) throw invalid(path, template, 'written with $1 where a router has \\1');
  const groups = (new RegExp(`${pattern?.source ?? ''}|`).exec('')?.length ?? 1) - 1;
  for (const [group, number] of template.matchAll(GROUP)) {
    if (Number(number) > groups)
      throw mistake(path, `uses ${group}, but the route's expression has ${groups} group(s)`);
  }
  return template;
}

function checkRewrite(path: string, template: unknown, pattern: RegExp | undefined): string {
  if (template === undefined) return '$0';
  if (typeof template === 'string' && /^(\d{0,15}\$\d)*\d{0,15}$/.test(checkGroups(path, template, pattern)))
    return template;
  throw invalid(path, template, 'a string of up to 15 digits, with $0 to $9 for parts of the old address');
}

function checkHost(path: string, host: unknown, kind: keyof typeof DEFAULT_PORTS, pattern: RegExp | undefined): string {
  const template = typeof host === 'string' || typeof host === 'number' ? checkGroups(path, String(host), pattern) : '';
  // Digits alone are a port on loopback. A router's `dns \0`, written as `$0`, would let callers choose any of those.
  if (/^[\d$]*\$[\d$]*$/.test(template)) throw invalid(path, host, 'more than digits, such as "$0.x25.example"');
  if (parseEndpoint(template.replace(GROUP, '1'), DEFAULT_PORTS[kind])?.port) return template;
  throw invalid(path, host, endpointForm(DEFAULT_PORTS[kind]));
}

function checkEach(path: string, given: unknown, check: (path: string, value: unknown) => string): string[] {
  if (!Array.isArray(given)) return [check(path, given)];
  if (given.length === 0) throw invalid(path, given, 'at least one target');
  return given.map((value, index) => check(`${path}[${index}]`, value));
}

function checkRefusal(path: string, refuse: GatewayRoute['refuse'] = true): Route['refusal'] {
  const given = refuse === true ? {} : refuse;
  checkSection(path, given, ['clearCause', 'diagnostic']);
  return {
    cause: checkInteger(`${path}.clearCause`, given.clearCause ?? CLEAR_CAUSE.accessBarred, 0, 255),
    diagnostic: checkInteger(`${path}.diagnostic`, given.diagnostic ?? 0, 0, 255),
  };
}

export function checkRoute(path: string, route: GatewayRoute, lines: readonly string[], directory: string): Route {
  const kind = checkKind(path, route, KEYS);
  const called = checkPattern(`${path}.called`, route.called);
  const calling = checkPattern(`${path}.calling`, route.calling);
  const { rewrite = {} } = route;
  checkSection(`${path}.rewrite`, rewrite, ['called', 'calling']);
  if (kind === 'echo') checkOneOf(`${path}.echo`, route.echo, [true]);
  const checkTarget = (at: string, target: unknown): string => {
    if (isHostKind(kind)) return checkHost(at, target, kind, called);
    if (typeof target === 'string' && lines.includes(target)) return target;
    throw invalid(at, target, `the name of a line (${lines.map(show).join(', ') || 'there are none'})`);
  };
  return {
    name: checkName(`${path}.name`, route.name ?? path),
    kind,
    called,
    calling,
    userData: route.userData === undefined ? undefined : checkHex(`${path}.userData`, route.userData, 128),
    rewrite: {
      called: checkRewrite(`${path}.rewrite.called`, rewrite.called, called),
      calling: checkRewrite(`${path}.rewrite.calling`, rewrite.calling, calling),
    },
    targets: kind === 'echo' || kind === 'refuse' ? [] : checkEach(`${path}.${kind}`, route[kind], checkTarget),
    framer: checkFraming(`${path}.framing`, route.framing ?? 'raw'),
    tls: checkClientTls(`${path}.tls`, route.tls, directory),
    connectTimeout: checkMilliseconds(`${path}.connectTimeout`, route.connectTimeout ?? 10_000, 1),
    downFor: checkMilliseconds(`${path}.downFor`, route.downFor ?? 30_000),
    balance: checkOneOf(`${path}.balance`, route.balance ?? 'order', ['order', 'round-robin']),
    refusal: checkRefusal(`${path}.refuse`, route.refuse),
  };
}

function isHostKind(kind: Route['kind']): kind is keyof typeof DEFAULT_PORTS {
  return kind in DEFAULT_PORTS;
}

/** The first of a route's conditions that a call does not meet, or undefined if the route matches. */
export function unmetCondition(route: Route, call: CallFacts): keyof CallFacts | undefined {
  if (route.called?.test(call.called) === false) return 'called';
  if (route.calling?.test(call.calling) === false) return 'calling';
  return route.userData?.equals(call.userData.subarray(0, route.userData.length)) === false ? 'userData' : undefined;
}

/** Only digits are ever put in, so that a caller cannot choose a host outside the template. */
function fill(template: string, pattern: RegExp | undefined, address: string): string | undefined {
  if (!template.includes('$')) return template;
  if (/\D/.test(address)) return template === '$0' ? address : undefined;
  const groups = pattern?.exec(address);
  return template.replace(GROUP, (_, number: string) => (number === '0' ? address : (groups?.[Number(number)] ?? '')));
}

/** Where a route that matches sends a call. Undefined if the call's address makes no valid address or host. */
export function destinationOf(route: Route, call: Addresses): Destination | undefined {
  const { kind, rewrite } = route;
  const called = fill(rewrite.called, route.called, call.called);
  const calling = fill(rewrite.calling, route.calling, call.calling);
  if (called === undefined || calling === undefined || called.length > 15 || calling.length > 15) return undefined;
  if (!isHostKind(kind)) return { called, calling, hosts: [] };
  const hosts = route.targets.flatMap((target) => {
    const host = parseEndpoint(fill(target, route.called, call.called) ?? '', DEFAULT_PORTS[kind]);
    return host?.port ? host : [];
  });
  return hosts.length > 0 ? { called, calling, hosts } : undefined;
}
