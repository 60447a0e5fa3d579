/** The lines that a configuration names. A reload never drops a call, so a line changes only once it has none. */
import type { Socket } from 'node:net';
import { X25Error } from '../base/errors';
import { duplexTransport } from '../node/duplex-transport';
import type { Transport } from '../transport/contract';
import { type Caller, X25Caller } from './calls/caller';
import { Port } from './calls/port';
import { openSocket } from './calls/targets';
import type { LinePlan } from './config/plan';
import { CallRate } from './rate';

export interface LinesOwner {
  take(caller: Caller, isAdmitted: boolean): void;
  warn(error: Error): void;
}

/** A listening line does not dial, so it is ready for the next connection at once. */
const WHEN_LISTENING = { reconnectDelay: 1, maxReconnectDelay: 1 };

class RunningLine {
  readonly plan: LinePlan;
  readonly port: Port;
  /** Set while a line that listens has no connection. */
  #onSocket: ((socket: Socket) => void) | undefined;

  constructor(plan: LinePlan, given: Transport | undefined, owner: LinesOwner, latest: () => LinePlan) {
    const rate = new CallRate();
    this.plan = plan;
    this.port = new Port(`line ${plan.name}`, given ?? this.#overTcp(latest), plan.resolved, {
      incoming: (port, circuit, call): void =>
        owner.take(new X25Caller(port, circuit, call, plan.name, false), rate.admits(latest().callsPerSecond)),
      warn: owner.warn,
    });
  }

  /** Returns false if the line has a connection already. */
  attach(socket: Socket): boolean {
    const onSocket = this.#onSocket;
    this.#onSocket = undefined;
    onSocket?.(socket);
    return onSocket !== undefined;
  }

  #overTcp(latest: () => LinePlan): Transport {
    const { host, framing, fingerprint } = this.plan;
    if (host) {
      // A reload that leaves the line as it is may have read renewed certificates.
      const dial = (): Socket => openSocket(host, latest().fingerprint === fingerprint ? latest().host?.tls : host.tls);
      return duplexTransport(dial, { framing });
    }
    const nextSocket = (): Promise<Socket> =>
      new Promise((resolve) => {
        this.#onSocket = resolve;
      });
    return duplexTransport(nextSocket, { framing, ...WHEN_LISTENING });
  }
}

export class Lines {
  readonly #transports: ReadonlyMap<string, Transport>;
  readonly #owner: LinesOwner;
  readonly #running = new Map<string, RunningLine>();
  /** A line's transport must have closed before the line is made again. */
  readonly #stopping = new Map<string, Promise<void>>();
  #wanted: ReadonlyMap<string, LinePlan> = new Map();

  constructor(transports: ReadonlyMap<string, Transport>, owner: LinesOwner) {
    this.#transports = transports;
    this.#owner = owner;
  }

  get(name: string): RunningLine | undefined {
    return this.#running.get(name);
  }

  /** Whether each line of the configuration is up. */
  states(): [name: string, isUp: boolean][] {
    return [...this.#wanted.keys()].map((name) => [name, this.#running.get(name)?.port.manager.isReady === true]);
  }

  async update(wanted: ReadonlyMap<string, LinePlan>): Promise<void> {
    this.#wanted = wanted;
    this.catchUp();
    for (const [name, { plan }] of this.#running) {
      if (!this.#isOutdated(plan)) continue;
      this.#owner.warn(new X25Error('X25_INVALID_STATE', `line ${name} has calls, and stays as it is until they end`));
    }
    await Promise.all(this.#stopping.values());
  }

  /** Brings every line that has no call into agreement with the configuration. */
  catchUp(): void {
    for (const [name, { plan, port }] of this.#running) {
      if (!this.#isOutdated(plan) || [...port.manager.circuits.values()].some(({ end }) => !end)) continue;
      this.#running.delete(name);
      this.#stopping.set(
        name,
        port.stop().then(() => {
          this.#stopping.delete(name);
          this.catchUp();
        }),
      );
    }
    for (const [name, plan] of this.#wanted) {
      if (this.#running.has(name) || this.#stopping.has(name)) continue;
      const latest = (): LinePlan => this.#wanted.get(name) ?? plan;
      this.#running.set(name, new RunningLine(plan, this.#transports.get(name), this.#owner, latest));
    }
  }

  async stop(): Promise<void> {
    this.#wanted = new Map();
    const lines = [...this.#running.values()];
    this.#running.clear();
    await Promise.all([...this.#stopping.values(), ...lines.map(({ port }) => port.stop())]);
  }

  #isOutdated({ name, fingerprint }: LinePlan): boolean {
    return this.#wanted.get(name)?.fingerprint !== fingerprint;
  }
}
