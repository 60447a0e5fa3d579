import { endpointText } from '../../trace/endpoint';
import { type CallFacts, destinationOf, type Route, unmetCondition } from './routes';

const NO_ROUTE = 'the call is cleared with cause 13 and diagnostic 67';

function whyNot(route: Route, call: CallFacts, condition: keyof CallFacts): string {
  if (condition === 'userData') return `the user data does not begin with ${route.userData?.toString('hex')}`;
  return `the ${condition} address "${call[condition]}" does not match ${route[condition]?.source}`;
}

function outcome(route: Route, call: CallFacts): string[] {
  const destination = destinationOf(route, call);
  if (!destination) return [`the route makes no valid address or host of this address, so ${NO_ROUTE}`];
  const { kind, refusal, balance, framer } = route;
  if (kind === 'refuse')
    return [`the call is refused with cause ${refusal.cause} and diagnostic ${refusal.diagnostic}`];
  if (kind === 'echo') return ['the gateway answers the call, and will echo each record'];
  const targets = kind === 'line' ? route.targets : destination.hosts.map(endpointText);
  const details = [
    targets.length > 1 && (balance === 'order' ? 'in order' : 'by turns'),
    kind === 'tcp' && `with the framing ${framer.type}`,
    route.tls && 'over TLS',
  ];
  return [
    ...(['called', 'calling'] as const)
      .filter((name) => destination[name] !== call[name])
      .map((name) => `the ${name} address becomes "${destination[name]}"`),
    [`the call goes to ${kind} ${targets.join(', ')}`, ...details.filter(Boolean)].join(', '),
  ];
}

/** Says, a line at a time, why each route before a call's own is passed over, and where the call goes. */
export function explainRoute(routes: readonly Route[], call: CallFacts): string[] {
  const lines: string[] = [];
  for (const route of routes) {
    const condition = unmetCondition(route, call);
    if (condition) {
      lines.push(`${route.name}: ${whyNot(route, call, condition)}`);
      continue;
    }
    const conditions = [route.called?.source, route.calling?.source, route.userData?.toString('hex')].filter(Boolean);
    return [...lines, `${route.name}: matches ${conditions.join(' and ') || 'every call'}`, ...outcome(route, call)];
  }
  return [...lines, `no route matches, so ${NO_ROUTE}`];
}
