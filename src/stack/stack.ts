/** One line, put together: starts it, keeps it going through failures of its transport, and stops it. */
import type { Buffer } from 'buffer';
import { type Deferred, deferred, ignore, watchAbort, within } from '../base/async';
import { BackOff } from '../base/back-off';
import type { Timer } from '../base/clock';
import { X25Error } from '../base/errors';
import type { VirtualCircuit } from '../circuits/circuit';
import type { PacketLayer } from '../circuits/packet-layer';
import type { ManagerObserver } from '../circuits/types';
import { DIAGNOSTIC } from '../codec/diagnostics';
import type { LapbLink } from '../lapb/link';
import type { Transport } from '../transport/contract';
import { Connection } from './connection';
import { type LayerOptions, Layers } from './layers';
import { CLOSE_TIMEOUT, FIRST_BACK_OFF, LINGER, LONGEST_BACK_OFF } from './limits';

/** `'down'`: started, and recovering by itself. */
export type LineState = 'stopped' | 'starting' | 'up' | 'down' | 'stopping';

/** Called synchronously, like the engine's own observer, so it must not run users' code. */
export interface StackObserver extends Omit<ManagerObserver, 'ready' | 'notReady'> {
  /** The restart is done: at the start, and after each `down`. */
  up?(): void;
  /** A line that was up has gone down, other than by `stop`. Its calls have ended. */
  down?(reason: X25Error): void;
  frameRejected?(direction: 'sent' | 'received', info: Buffer): void;
  /** LAPB has dealt with one frame from the transport, valid or not. */
  frameReceived?(): void;
  /** Something failed that no caller is waiting for: the transport's `close`. */
  error?(error: Error): void;
}

export interface StackOptions extends Omit<LayerOptions, 'carries'> {
  readonly transport: Transport;
  /** How long `start` waits for the carrier, in milliseconds. With 0 it waits for ever. */
  readonly carrierTimeout: number;
  readonly closeTimeout?: number;
  readonly observer: StackObserver;
}

/** The last line to have started on each transport. A second would close it under the first when its start failed. */
const USERS = new WeakMap<Transport, Stack>();

export class Stack {
  readonly manager: PacketLayer;
  readonly lapb: LapbLink | undefined;
  /** Sees every frame or packet at the transport. It must copy what it keeps, and not throw. */
  onMessage: ((direction: 'sent' | 'received', bytes: Buffer) => void) | undefined;

  readonly #options: StackOptions;
  readonly #layers: Layers;
  /** The wait for the first carrier, or the back-off before the transport is opened again. */
  readonly #timer: Timer;
  #state: LineState = 'stopped';
  #connection: Connection | undefined;
  #closing: Promise<Error | undefined> | undefined;
  #starting: Deferred<void> | undefined;
  #stopping: Promise<void> | undefined;
  #stops = 0;
  readonly #backOff = new BackOff(FIRST_BACK_OFF, LONGEST_BACK_OFF);
  #awaited: { readonly isMet: () => boolean; readonly met: () => void } | undefined;

  constructor(options: StackOptions) {
    const { observer, transport, settings } = options;
    this.#options = options;
    this.#timer = settings.clock.timer(() => this.#expire());
    this.#layers = new Layers(
      { ...options, carries: transport.carries },
      {
        packets: this.#packetObserver(observer),
        setUpFailed: (reason): void => this.#failStart(reason),
        frameRejected: (direction, info): void => observer.frameRejected?.(direction, info),
        message: (direction, bytes): void => this.onMessage?.(direction, bytes),
        progressed: (): void => this.#checkAwaited(),
      },
    );
    this.manager = this.#layers.manager;
    this.lapb = this.#layers.lapb;
  }

  get state(): LineState {
    return this.#state;
  }

  get hasCarrier(): boolean {
    return this.#layers.hasCarrier;
  }

  /**
   * Resolves when the restart is done. If it rejects, the line is stopped again and its transport closed. `prepare`
   * runs once any stop under way has finished.
   */
  async start(signal?: AbortSignal, prepare?: () => void): Promise<void> {
    const stops = this.#stops;
    if (this.#stopping) await this.#stopping.catch(ignore);
    // A second stop, asked for while this waited for the first, has the last word.
    if (this.#stops !== stops) throw this.#stoppedWhileStarting();
    signal?.throwIfAborted();
    prepare?.();
    if (this.#state === 'stopped') {
      this.#claimTransport();
      this.#state = 'starting';
      this.#starting = deferred();
      if (this.#options.carrierTimeout > 0) this.#timer.start(this.#options.carrierTimeout);
      this.#open();
    }
    const starting = this.#starting;
    if (!starting) return;
    watchAbort(signal, starting.promise, () => this.#abortStart(signal?.reason));
    await starting.promise;
  }

  /** Starts a line that nobody waits for. It is `down` until it first comes up, and never gives up. */
  startUnattended(): void {
    this.#state = 'down';
    this.#open();
  }

  /** Lets writes flush for `drain` ms, clears every call and closes the transport. Rejects only if that lost data. */
  stop(drain = 0): Promise<void> {
    this.#stops++;
    if (this.#stopping) return this.#stopping;
    if (this.#state === 'stopped') return Promise.resolve();
    this.#starting?.reject(this.#stoppedWhileStarting());
    this.#starting = undefined;
    this.#state = 'stopping';
    this.#timer.stop();
    const stopped = deferred();
    this.#stopping = stopped.promise;
    this.#shutDown(drain).then(stopped.resolve, stopped.reject);
    return stopped.promise;
  }

  #stoppedWhileStarting(): X25Error {
    return new X25Error('X25_STOPPED', `${this.#options.name} was stopped while it was starting`);
  }

  #claimTransport(): void {
    const { transport, name } = this.#options;
    const user = USERS.get(transport);
    if (user && user.state !== 'stopped') {
      const message = `${name} did not start: its transport is in use by another line (${user.#options.name})`;
      throw new X25Error('X25_INVALID_STATE', message);
    }
    USERS.set(transport, this);
  }

  async #shutDown(drain: number): Promise<void> {
    const { manager, lapb } = this;
    const hasWrites = (circuit: VirtualCircuit): boolean => circuit.queued > 0;
    const isDrained = (): boolean => !manager.isReady || ![...manager.circuits.values()].some(hasWrites);
    if (drain > 0 && !isDrained()) await this.#until(isDrained, drain);

    manager.flush();
    for (const circuit of [...manager.circuits.values()]) {
      // The peer must not take a call that was cut short for one that ended well.
      circuit.clear({ diagnostic: hasWrites(circuit) ? DIAGNOSTIC.dteNotOperational : 0 }, undefined, 'stop');
    }
    manager.linkDown(undefined, 'stop');

    const deadline = this.#options.settings.clock.now() + LINGER;
    const timeLeft = (): number => Math.max(0, deadline - this.#options.settings.clock.now());
    if (!this.#layers.isFlushed) await this.#until(() => this.#layers.isFlushed, timeLeft());
    lapb?.close();
    if (lapb && lapb.state !== 'off') await this.#until(() => lapb.state === 'off', timeLeft());

    const failure = await this.#close(undefined);
    this.#state = 'stopped';
    this.#stopping = undefined;
    this.#closing = undefined;
    if (failure instanceof X25Error && failure.code === 'X25_DATA_LOST') throw failure;
    if (failure) this.#options.observer.error?.(failure);
  }

  async #until(isMet: () => boolean, ms: number): Promise<void> {
    const { promise, resolve: met } = deferred();
    this.#awaited = { isMet, met };
    await within(this.#options.settings.clock, ms, promise);
    this.#awaited = undefined;
  }

  #checkAwaited(): void {
    if (this.#awaited?.isMet()) this.#awaited.met();
  }

  #open(): void {
    const layers = this.#layers;
    const connection = new Connection(this.#options.transport, layers.line, {
      carrierUp: (): void => {
        if (this.#state === 'stopping') return;
        this.#timer.stop();
        layers.carrierUp();
      },
      carrierDown: (reason): void => {
        layers.carrierDown(reason);
        if (reason) this.#failStart(transportFailure(reason), reason);
        if (this.#state === 'starting' && this.#options.carrierTimeout > 0)
          this.#timer.start(this.#options.carrierTimeout);
      },
      receive: (message, from): void => {
        layers.receive(message, from);
        if (layers.lapb) this.#options.observer.frameReceived?.();
      },
      failed: (reason): void => this.#transportFailed(reason),
      drained: (): void => this.#checkAwaited(),
      progressed: (): void => layers.progressed(),
    });
    this.#connection = connection;
    layers.outbox = connection.outbox;
    connection.open();
  }

  #close(reason: Error | undefined): Promise<Error | undefined> {
    const connection = this.#connection;
    this.#connection = undefined;
    this.#layers.outbox = undefined;
    if (connection) {
      const timeout = this.#options.closeTimeout ?? CLOSE_TIMEOUT;
      this.#closing = connection.close(timeout, () => this.#connection !== undefined);
    }
    this.#layers.carrierDown(reason);
    return this.#closing ?? Promise.resolve(undefined);
  }

  #transportFailed(reason: Error): void {
    const closed = this.#close(reason);
    this.#failStart(transportFailure(reason), reason);
    void closed.then((failure) => {
      if (this.#state !== 'down' || this.#closing !== closed) return;
      this.#closing = undefined;
      this.#timer.start(this.#backOff.next());
      if (failure) this.#options.observer.error?.(failure);
    });
  }

  #expire(): void {
    if (this.#state === 'down') this.#open();
    else
      this.#failStart(
        new X25Error('X25_TIMEOUT', `the transport had no carrier for ${this.#options.carrierTimeout} ms`),
      );
  }

  #failStart({ code, message, diagnostic }: X25Error, cause?: Error): void {
    if (!this.#starting) return;
    this.#abortStart(new X25Error(code, `${this.#options.name} did not start: ${message}`, { cause, diagnostic }));
  }

  /** Stops first, so that the caller who hears of the failure finds nothing left running. */
  #abortStart(error: unknown): void {
    const starting = this.#starting;
    if (!starting) return;
    this.#starting = undefined;
    void this.#close(undefined);
    const reject = (): void => starting.reject(error);
    this.stop().then(reject, reject);
  }

  #packetObserver(observer: StackObserver): ManagerObserver {
    return {
      incoming: (circuit, call, peer): void => {
        if (this.#state === 'stopping') circuit.clear({ diagnostic: DIAGNOSTIC.dteNotOperational }, undefined, 'stop');
        else observer.incoming(circuit, call, peer);
      },
      ready: (): void => {
        if (this.#state === 'stopping') return;
        this.#state = 'up';
        this.#backOff.reset();
        this.#starting?.resolve();
        this.#starting = undefined;
        observer.up?.();
      },
      notReady: (why): void => {
        if (this.#state !== 'up') return;
        this.#state = 'down';
        const { name } = this.#options;
        const isRestart = why.by === 'restart';
        const what = isRestart ? 'is restarting' : 'went down';
        const detail = why.reason?.message ?? why.detail;
        const because = detail ? `: ${detail}` : '';
        observer.down?.(
          new X25Error(isRestart ? 'X25_RESTARTED' : 'X25_LINE_DOWN', `${name} ${what}${because}`, {
            cause: why.reason,
          }),
        );
      },
      restartFailed: (): void => {
        const { restart, restartRetries } = this.#options.policy.timers;
        const what = `the packet layer had no answer to ${restartRetries + 1} Restart packets, ${restart} ms apart`;
        const reason = new X25Error('X25_TIMEOUT', what, { diagnostic: DIAGNOSTIC.restartTimeExpired });
        observer.restartFailed?.();
        if (this.#starting) this.#failStart(reason);
        else this.#layers.reset(reason);
      },
      invalidCall: (fault, call, peer): void => observer.invalidCall?.(fault, call, peer),
      interfacePacket: (packet): void => observer.interfacePacket?.(packet),
      restartSent: (cause, diagnostic): void => observer.restartSent?.(cause, diagnostic),
      restarted: (): void => observer.restarted?.(),
      disrupted: (circuit, why): void => observer.disrupted?.(circuit, why),
      channelEvent: (event, circuit): void => observer.channelEvent?.(event, circuit),
    };
  }
}

function transportFailure(reason: Error): X25Error {
  return new X25Error('X25_LINE_DOWN', `the transport failed: ${reason.message}`);
}
