/** All that lasts from one start of a gateway to its stop. Its owner calls one of `apply` and `stop` at a time. */
import { within } from '../base/async';
import { systemClock } from '../base/clock';
import { endpointText } from '../trace/endpoint';
import type { TraceEndpoint } from '../trace/record';
import type { Transport } from '../transport/contract';
import type { Caller } from './calls/caller';
import type { CallRecord } from './calls/record';
import { Switchboard } from './calls/switchboard';
import type { ListenerPlan, Plan } from './config/plan';
import { Door } from './door';
import { Lines } from './lines';
import { Metrics } from './metrics';
import { StatusServer } from './status-server';

/** The ports that a started gateway has, with the numbers that the system chose for port 0. */
export interface GatewayAddresses {
  /** In the order of `listen`. */
  listen: TraceEndpoint[];
  metrics: TraceEndpoint | undefined;
  /** By name, the lines that listen. Left out if there are none. */
  lines?: Record<string, TraceEndpoint>;
}

export interface RunningOwner {
  callEnded(record: CallRecord): void;
  warn(error: Error): void;
}

/** At a stop, how long Telnet users have to take their last signal. */
const FAREWELL = 500;

/** Several listeners may ask for port 0, and then only their kinds and their order tell them apart. */
function isSamePort(a: ListenerPlan, b: ListenerPlan): boolean {
  const isSameKind = a.kind === b.kind && (a.kind !== 'line' || a.name === b.name);
  return endpointText(a.settings) === endpointText(b.settings) && (a.settings.port !== 0 || isSameKind);
}

export class Running {
  readonly metrics = new Metrics();
  readonly lines: Lines;
  readonly warn: (error: Error) => void;
  readonly #switchboard: Switchboard;
  #doors: Door[] = [];
  /** Those that a reload has closed, and that still have connections. */
  readonly #closedDoors = new Set<Door>();
  #status: StatusServer | undefined;

  constructor(transports: ReadonlyMap<string, Transport>, owner: RunningOwner) {
    this.warn = owner.warn;
    this.lines = new Lines(transports, this);
    this.#switchboard = new Switchboard({
      lines: this.lines,
      callEnded: (record, outcome): void => {
        this.metrics.countCall(record, outcome);
        this.lines.catchUp();
        owner.callEnded(record);
      },
      targetFailed: (route): void => this.metrics.count('target_failures_total', { route }),
      warn: owner.warn,
    });
  }

  take(caller: Caller, isAdmitted: boolean): void {
    this.#switchboard.take(caller, isAdmitted);
  }

  refused(listener: string): void {
    this.metrics.count('connections_refused_total', { listener });
  }

  addresses(): GatewayAddresses {
    const bound = this.#doors.map(({ plan, listener }) => {
      const { host, port } = listener.address() ?? plan.settings;
      return { plan, address: { host, port } };
    });
    const lines = bound.flatMap(({ plan, address }) => (plan.kind === 'line' ? [[plan.name, address] as const] : []));
    return {
      listen: bound.flatMap(({ plan, address }) => (plan.kind === 'line' ? [] : address)),
      metrics: this.#status?.address(),
      ...(lines.length > 0 && { lines: Object.fromEntries(lines) }),
    };
  }

  /** Takes all of `plan`, or rejects and changes nothing: new ports are bound before anything else is touched. */
  async apply(plan: Plan): Promise<void> {
    const unwanted = new Set(this.#doors);
    const doors = plan.listeners.map((listener) => {
      const kept = [...unwanted].find((door) => isSamePort(door.plan, listener));
      if (kept) unwanted.delete(kept);
      return { listener, door: kept ?? new Door(listener, this), isNew: !kept };
    });
    const added = doors.flatMap(({ door, isNew }) => (isNew ? door : []));
    const status = this.#statusServerAt(plan.metrics);
    const addedStatus = status === this.#status ? undefined : status;
    const results = await Promise.allSettled([
      ...added.map(({ listener }) => listener.listen()),
      addedStatus?.listen(),
    ]);
    const failure = results.find((result) => result.status === 'rejected');
    if (failure) {
      addedStatus?.close();
      await Promise.all(added.map((door) => this.#retire(door)));
      throw failure.reason;
    }

    for (const { door, listener, isNew } of doors) if (!isNew) door.update(listener);
    if (status !== this.#status) this.#status?.close();
    this.#doors = doors.map(({ door }) => door);
    this.#status = status;
    this.#switchboard.setRoutes(plan.routes);
    this.metrics.declare(plan);
    await Promise.all([this.lines.update(plan.lines), ...[...unwanted].map((door) => this.#retire(door))]);
  }

  /** Takes no new call, and lets the open ones go on until `deadline` resolves. */
  async stop(deadline: Promise<void>): Promise<void> {
    const switchboard = this.#switchboard;
    const doors = [...this.#doors, ...this.#closedDoors];
    switchboard.isClosed = true;
    await Promise.all(this.#doors.map((door) => door.close()));
    await Promise.race([switchboard.idle(), deadline]);
    switchboard.cutAll();
    await switchboard.idle();
    const pads = doors.filter(({ plan }) => plan.kind === 'telnet');
    await within(systemClock, FAREWELL, Promise.all(pads.map((door) => door.empty())));
    await Promise.all([
      switchboard.stop(),
      this.lines.stop().then(() => Promise.all(doors.map((door) => door.stop()))),
    ]);
    this.#status?.close();
  }

  #statusServerAt(endpoint: TraceEndpoint | undefined): StatusServer | undefined {
    if (!endpoint) return undefined;
    if (this.#status && endpointText(this.#status.endpoint) === endpointText(endpoint)) return this.#status;
    return new StatusServer(endpoint, {
      metrics: (): string => this.metrics.text(this.#switchboard.openCalls, this.lines.states()),
      isHealthy: (): boolean => !this.#switchboard.isClosed,
      warn: this.warn,
    });
  }

  async #retire(door: Door): Promise<void> {
    this.#closedDoors.add(door);
    await door.close();
    void door.empty().then(async () => {
      await door.stop();
      this.#closedDoors.delete(door);
    });
  }
}
