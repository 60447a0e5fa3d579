/** Counts, in Prometheus's text format. Every label's value is a fixed word, or a name from the configuration. */
import type { CallRecord, Outcome } from './calls/record';
import type { Plan } from './config/plan';

const HELP = {
  calls_total: 'Calls that have ended, by route and outcome.',
  call_bytes_total: 'User data of the calls that have ended, from (in) and to (out) their callers.',
  target_failures_total: 'Connections to a target that failed.',
  connections_refused_total: 'Connections that a listener turned away.',
  reloads_total: 'Attempts to take a new configuration.',
  calls_open: 'Calls that are open or being set up.',
  line_up: 'Whether a line is up.',
} as const;

type Name = keyof typeof HELP;
type Labels = Readonly<Record<string, string>>;

/** Names hold no control characters, so JSON's escapes are Prometheus's. */
function series(labels: Labels): string {
  const pairs = Object.entries(labels).map(([label, value]) => `${label}=${JSON.stringify(value)}`);
  return pairs.length > 0 ? `{${pairs.join(',')}}` : '';
}

export class Metrics {
  /** By name and labels. Only what the configuration declares is counted, so the set cannot grow. */
  #counts = new Map<string, number>();

  /** Starts new series at 0, keeps those that `plan` still has, and forgets the rest. */
  declare({ routes, listeners }: Plan): void {
    const counts = new Map<string, number>();
    const declare = (name: Name, labels: Labels): void => {
      const key = name + series(labels);
      counts.set(key, this.#counts.get(key) ?? 0);
    };
    declare('calls_total', { route: '', outcome: 'refused' });
    for (const { name: route } of routes) {
      for (const outcome of ['normal', 'abnormal', 'refused']) declare('calls_total', { route, outcome });
      for (const direction of ['in', 'out']) declare('call_bytes_total', { route, direction });
      declare('target_failures_total', { route });
    }
    for (const { name: listener } of listeners) declare('connections_refused_total', { listener });
    for (const result of ['ok', 'failed']) declare('reloads_total', { result });
    this.#counts = counts;
  }

  count(name: Name, labels: Labels, amount = 1): void {
    const key = name + series(labels);
    const count = this.#counts.get(key);
    if (count !== undefined) this.#counts.set(key, count + amount);
  }

  countCall(record: CallRecord, outcome: Outcome): void {
    const route = record.route ?? '';
    this.count('calls_total', { route, outcome });
    this.count('call_bytes_total', { route, direction: 'in' }, record.bytesIn);
    this.count('call_bytes_total', { route, direction: 'out' }, record.bytesOut);
  }

  text(openCalls: number, lines: readonly (readonly [name: string, isUp: boolean])[]): string {
    const samples = [
      ...this.#counts,
      ['calls_open', openCalls] as const,
      ...lines.map(([line, isUp]) => [`line_up${series({ line })}`, Number(isUp)] as const),
    ];
    return Object.entries(HELP)
      .flatMap(([name, help]) => [
        `# HELP x25am_${name} ${help}\n`,
        `# TYPE x25am_${name} ${name.endsWith('_total') ? 'counter' : 'gauge'}\n`,
        ...samples.filter(([key]) => key.startsWith(name)).map(([key, value]) => `x25am_${key} ${value}\n`),
      ])
      .join('');
  }
}
