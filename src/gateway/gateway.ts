import { deferred, ignore, soon } from '../base/async';
import { checkKeys, checkMilliseconds, invalid, isOptions } from '../base/check';
import { systemClock } from '../base/clock';
import { type EventArgs, notify, report, SafeEmitter } from '../base/emitter';
import { X25Error } from '../base/errors';
import { checkTransportShape, type Transport } from '../transport/contract';
import type { CallRecord } from './calls/record';
import type { GatewayConfig } from './config/options';
import { checkConfig, type Plan, type Surroundings } from './config/plan';
import { type GatewayAddresses, Running } from './running';

/** For `new Gateway()`. */
export interface GatewayOptions {
  /** Lines of the program's own, by the names that routes use. The gateway opens and closes them. */
  transports?: Readonly<Record<string, Transport>> | undefined;
  /** Where the relative paths of TLS files start. The working directory by default. */
  directory?: string | undefined;
}

/** What a `Gateway` emits. A listener that throws or rejects hurts no call. */
export interface GatewayEvents {
  /** A call is over, or was refused. */
  callEnd: (record: CallRecord) => void;
  /** Something that an operator should know, such as a target that is down or a connection that was turned away. */
  warning: (error: Error) => void;
  /** A listener has thrown. With no listener for this, the error goes to the console. */
  error: (error: Error) => void;
}

interface Stopping {
  readonly done: Promise<void>;
  /** Clears the calls that are left after `wait` ms, unless that was going to happen sooner. */
  limit(wait: number): void;
}

/**
 * Joins X.25 to TCP, as a router does: takes calls on its listeners and lines, and sends each by the first route that
 * matches.
 *
 * @example
 * const gateway = new Gateway({ version: 1, listen: [{ xot: 1998 }], routes: [{ tcp: '192.0.2.7:5000' }] });
 * await gateway.start();
 */
export class Gateway extends SafeEmitter<GatewayEvents> {
  readonly #transports: ReadonlyMap<string, Transport>;
  readonly #surroundings: Surroundings;
  #plan: Plan;
  #running: Running | undefined;
  #stopping: Stopping | undefined;
  /** Starts, reloads and stops take turns. */
  #lastChange: Promise<void> = Promise.resolve();

  /** Checks the configuration and reads its TLS files. No socket is opened until `start`. */
  constructor(config: GatewayConfig, options: GatewayOptions = {}) {
    super();
    checkKeys('Gateway options', options, ['transports', 'directory']);
    const { transports = {}, directory = '.' } = options;
    if (!isOptions(transports)) throw invalid('transports', transports, 'an object with a transport for each name');
    if (typeof directory !== 'string') throw invalid('directory', directory, 'a path');
    this.#transports = new Map(
      Object.entries(transports).map(([name, each]) => [name, checkTransportShape(`transports.${name}`, each)]),
    );
    this.#surroundings = { directory, transports: [...this.#transports.keys()] };
    this.#plan = checkConfig(config, this.#surroundings);
  }

  /** Resolves once every port is bound. Lines come up by themselves afterwards. If it rejects, nothing is left open. */
  start(): Promise<void> {
    this.#stopping = undefined;
    return this.#inTurn(async () => {
      if (this.#running) return;
      const running = new Running(this.#transports, {
        callEnded: (record): void => this.#announce('callEnd', record),
        warn: (error): void => soon(() => this.#announce('warning', error)),
      });
      await running.apply(this.#plan);
      this.#running = running;
    });
  }

  /** The ports that the gateway has. Throws unless it has started. */
  addresses(): GatewayAddresses {
    if (this.#running) return this.#running.addresses();
    throw new X25Error('X25_INVALID_STATE', 'this gateway has no addresses: it is not started');
  }

  /**
   * Takes a new configuration for the calls to come, and leaves the open ones alone. If it rejects, for a mistake or a
   * port that is in use, the old configuration is still in force.
   */
  async reload(config: GatewayConfig): Promise<void> {
    await this.reloadFrom(() => config);
  }

  /** @internal For the command, where a file that cannot be read must count as a failed reload too. */
  async reloadFrom(read: () => GatewayConfig): Promise<GatewayConfig> {
    if (this.#stopping && this.#running) throw new X25Error('X25_STOPPED', 'cannot reload: the gateway is stopping');
    try {
      const config = read();
      const plan = checkConfig(config, this.#surroundings);
      await this.#inTurn(async () => {
        await this.#running?.apply(plan);
        this.#plan = plan;
      });
      this.#running?.metrics.count('reloads_total', { result: 'ok' });
      return config;
    } catch (thrown) {
      this.#running?.metrics.count('reloads_total', { result: 'failed' });
      throw thrown;
    }
  }

  /**
   * Takes no new call, gives the open ones `wait` ms (0) to end, and clears the rest with diagnostic 162. A second
   * stop joins the first, and cuts it short if it states a shorter `wait`.
   */
  async stop(options: { wait?: number | undefined } = {}): Promise<void> {
    checkKeys('stop options', options, ['wait']);
    const wait = checkMilliseconds('wait', options.wait ?? 0);
    const isFirst = !this.#stopping;
    this.#stopping ??= this.#beginStop();
    if (isFirst || options.wait !== undefined) this.#stopping.limit(wait);
    await this.#stopping.done;
  }

  /** As `stop()`, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }

  #beginStop(): Stopping {
    const { promise, resolve } = deferred();
    const timer = systemClock.timer(resolve);
    let deadline = Infinity;
    const done = this.#inTurn(async () => {
      await this.#running?.stop(promise);
      this.#running = undefined;
      deadline = -Infinity;
      timer.stop();
    });
    return {
      done,
      limit(wait: number): void {
        if (systemClock.now() + wait >= deadline) return;
        deadline = systemClock.now() + wait;
        timer.start(wait);
      },
    };
  }

  #inTurn(change: () => Promise<void>): Promise<void> {
    const done = this.#lastChange.then(change);
    this.#lastChange = done.catch(ignore);
    return done;
  }

  #announce<Name extends 'callEnd' | 'warning'>(event: Name, ...args: EventArgs<GatewayEvents, Name>): void {
    notify<GatewayEvents, Name>(this, (error) => report(this, error), event, ...args);
  }
}
