/** One line, put together: starts it, keeps it going through failures of its transport, and stops it. */
import type { Buffer } from 'buffer';
import { type Deferred, deferred, RESOLVED, watchAbort } from '../base/async';
import { BackOff } from '../base/back-off';
import { checkBoolean, signalIn } from '../base/check';
import type { Timer } from '../base/clock';
import { X25Error } from '../base/errors';
import { inTurn } from '../base/turns';
import type { PacketLayer } from '../circuits/packet-layer';
import type { ManagerObserver } from '../circuits/types';
import { DIAGNOSTIC } from '../codec/diagnostics';
import type { LapbLink } from '../lapb/link';
import type { Transport } from '../transport/contract';
import { Connection } from './connection';
import { type LayerOptions, Layers } from './layers';
import { CLOSE_TIMEOUT, FIRST_BACK_OFF, LONGEST_BACK_OFF } from './limits';
import { MismatchWatch, type Setting } from './mismatch';
import { RetryPacer } from './retry-pacer';
import { Shutdown, type StopOptions } from './shutdown';

/** `'down'`: started, and recovering by itself. */
export type LineState = 'stopped' | 'starting' | 'up' | 'down' | 'stopping';

/** For `start()`. */
export interface StartOptions {
  /** Gives up the start. */
  signal?: AbortSignal | undefined;
  /** Keeps trying until the line is up, with back-off, and emits `down` for each failure. */
  retry?: boolean | undefined;
}

export function checkStartOptions(options: StartOptions = {}): StartOptions {
  const signal = signalIn('start options', options, ['signal', 'retry']);
  return { signal, retry: checkBoolean('retry', options.retry ?? false) };
}

/**
 * Called synchronously, like the engines' own observers, so it must not run users' code. The engines are handed its
 * members, so a class gives as properties those that the stack itself does not call.
 */
export interface StackObserver extends Omit<ManagerObserver, 'ready' | 'notReady' | 'stalled' | 'withdrawn'> {
  /** A stopped line is about to open its transport. */
  starting?(): void;
  /** The transport has closed, after a stop or a start that failed. */
  stopped?(): void;
  /** The restart is done: at the start, and after each `down`. */
  up?(): void;
  /** A line that was up has gone down, other than by `stop`, or a start that retries has failed. */
  down?(reason: X25Error): void;
  /** The two ends seem to disagree. */
  warning?(warning: X25Error): void;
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
  /** What the user calls the settings that warnings name, where that is not what `Line` does. */
  readonly optionNames?: Partial<Record<Setting, string>>;
  readonly observer: StackObserver;
}

/** The last line to have started on each transport. A second would close it under the first when its start failed. */
const USERS = new WeakMap<Transport, Stack>();

interface Stopping {
  readonly shutdown: Shutdown;
  readonly done: Promise<void>;
  readonly loss: Promise<X25Error | undefined>;
}

export class Stack {
  readonly manager: PacketLayer;
  readonly lapb: LapbLink | undefined;
  readonly pacer: RetryPacer;
  /** Sees every frame or packet at the transport. It must copy what it keeps, and not throw. */
  onMessage: ((direction: 'sent' | 'received', bytes: Buffer) => void) | undefined;

  readonly #options: StackOptions;
  readonly #layers: Layers;
  readonly #mismatches: MismatchWatch;
  /** The wait for the first carrier, or the back-off before the transport is opened again. */
  readonly #timer: Timer;
  #state: LineState = 'stopped';
  #connection: Connection | undefined;
  #closing: Promise<Error | undefined> | undefined;
  #starting: { readonly done: Deferred<void>; retries: boolean } | undefined;
  #stopping: Stopping | undefined;
  #stops = 0;
  readonly #backOff = new BackOff(FIRST_BACK_OFF, LONGEST_BACK_OFF);
  readonly #progressed = (): void => this.#stopping?.shutdown.progressed();

  constructor(options: StackOptions) {
    const { observer, transport, settings } = options;
    this.#options = options;
    this.pacer = new RetryPacer(settings.clock);
    this.#timer = settings.clock.timer(() => this.#expire());
    this.#layers = new Layers(
      { ...options, carries: transport.carries },
      {
        ...observer,
        packets: this.#packetObserver(observer),
        setUpFailed: (reason): void => {
          this.#failStart(reason);
          this.#redial(reason);
        },
        mismatched: (setting, evidence): void => this.#mismatches.warn(setting, evidence),
        message: (direction, bytes): void => this.onMessage?.(direction, bytes),
        progressed: this.#progressed,
      },
    );
    this.manager = this.#layers.manager;
    this.lapb = this.#layers.lapb;
    this.#mismatches = new MismatchWatch(options.name, options.optionNames ?? {}, this.manager, (warning, fatal) => {
      observer.warning?.(warning);
      if (fatal) this.#failStart(new X25Error('X25_LINE_DOWN', fatal));
    });
  }

  get state(): LineState {
    return this.#state;
  }

  get hasCarrier(): boolean {
    return this.#layers.hasCarrier;
  }

  /** Whether a stop is waiting for calls to end by themselves. They work as before meanwhile. */
  get letsCallsGoOn(): boolean {
    return this.#stopping?.shutdown.letsCallsGoOn ?? false;
  }

  /** The stop under way. It resolves with an error if packets of ours may not have left, and never rejects. */
  get stopping(): Promise<X25Error | undefined> | undefined {
    return this.#stopping?.loss;
  }

  /** Resolves when the restart is done. If it rejects, the line is stopped again and its transport closed. */
  start(options: StartOptions = {}): Promise<void> {
    const started = this.pacer.pace<void>(({ resolve, reject }) => this.#start(options).then(resolve, reject));
    return inTurn(this.#options.settings.clock, started);
  }

  /** Starts a line that nobody waits for. It is `down` until it first comes up, and never gives up. */
  startUnattended(): void {
    this.#state = 'down';
    this.#open();
  }

  /** Refuses new calls, clears the rest in time, and closes the transport. Rejects only if that lost data. */
  stop(options: StopOptions = {}): Promise<void> {
    this.#stops++;
    this.#stopping?.shutdown.hurry(options);
    if (this.#stopping) return this.#stopping.done;
    if (this.#state === 'stopped') return inTurn(this.#options.settings.clock, RESOLVED);
    this.#starting?.done.reject(this.#stoppedWhileStarting());
    this.#starting = undefined;
    this.#state = 'stopping';
    this.#timer.stop();
    const [done, loss] = [deferred(), deferred<X25Error | undefined>()];
    const shutdown = new Shutdown(this.#layers, options);
    this.#stopping = { shutdown, done: done.promise, loss: loss.promise };
    this.#shutDown(shutdown, loss.resolve).then(done.resolve, done.reject);
    return done.promise;
  }

  async #start({ signal, retry = false }: StartOptions): Promise<void> {
    const stops = this.#stops;
    // The transport must have closed before it is opened again, whichever line had it.
    const stopping = USERS.get(this.#options.transport)?.stopping ?? this.stopping;
    if (stopping) await stopping;
    // A second stop, asked for while this waited for the first, has the last word.
    if (this.#stops !== stops) throw this.#stoppedWhileStarting();
    signal?.throwIfAborted();
    if (this.#state === 'stopped') {
      this.#claimTransport();
      this.#options.observer.starting?.();
      this.#mismatches.forget();
      this.#state = 'starting';
      this.#starting = { done: deferred(), retries: retry };
      this.#open();
    }
    const starting = this.#starting;
    if (!starting) return;
    starting.retries ||= retry;
    watchAbort(signal, starting.done.promise, () => this.#abortStart(signal?.reason));
    await starting.done.promise;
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

  async #shutDown(shutdown: Shutdown, tellLoss: (loss: X25Error | undefined) => void): Promise<void> {
    const wasFlushed = await shutdown.run();
    const failure = await this.#close(undefined);
    this.#state = 'stopped';
    this.#stopping = undefined;
    this.#closing = undefined;
    this.#options.observer.stopped?.();
    if (failure instanceof X25Error && failure.code === 'X25_DATA_LOST') {
      tellLoss(failure);
      throw failure;
    }
    const message = `${this.#options.name} was stopped before its last packets had left`;
    tellLoss(wasFlushed && !failure ? undefined : new X25Error('X25_DATA_LOST', message, { cause: failure }));
    if (failure) this.#options.observer.error?.(failure);
  }

  #awaitCarrier(): void {
    const { carrierTimeout } = this.#options;
    if (this.#state === 'starting' && carrierTimeout > 0) this.#timer.start(carrierTimeout);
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
        if (reason) this.#failStartOnTransport(reason);
        this.#awaitCarrier();
      },
      receive: (message, from): void => {
        if (layers.lapb && !layers.isLinkUp) this.#mismatches.frame(message);
        layers.receive(message, from);
        if (layers.lapb) this.#options.observer.frameReceived?.();
      },
      failed: (reason): void => this.#transportFailed(reason),
      drained: this.#progressed,
      progressed: (): void => layers.progressed(),
    });
    this.#connection = connection;
    layers.outbox = connection.outbox;
    this.#awaitCarrier();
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
    return Promise.resolve(this.#closing);
  }

  #transportFailed(reason: Error): void {
    const closed = this.#close(reason);
    this.#timer.stop();
    this.#failStartOnTransport(reason);
    void closed.then((failure) => {
      if ((this.#state !== 'down' && !this.#starting) || this.#closing !== closed) return;
      this.#closing = undefined;
      this.#timer.start(this.#backOff.next());
      if (failure) this.#options.observer.error?.(failure);
    });
  }

  /** The peer is silent, although the carrier is there. A new connection may reach it. */
  #redial(reason: X25Error): void {
    const { transport } = this.#options;
    const connection = this.#connection;
    if (!connection || this.#state === 'stopping' || transport.singleUse) return;
    // With packets, a pending `send` is only back-pressure.
    const isHung = this.lapb !== undefined && !connection.outbox.isFlushed;
    connection.redial(isHung ? reason : undefined);
  }

  #expire(): void {
    if (!this.#connection) {
      this.#open();
      return;
    }
    this.#failStart(new X25Error('X25_TIMEOUT', `the transport had no carrier for ${this.#options.carrierTimeout} ms`));
    this.#awaitCarrier();
  }

  /** Ends a start, unless it retries. Nothing can bring back a transport that is for a single use. */
  #failStart({ code, message, diagnostic }: X25Error, cause?: Error): void {
    const { name, transport, observer } = this.#options;
    const { advice } = this.#mismatches;
    if (!this.#starting) return;
    const why = advice ? `${message}; ${advice}` : message;
    const error = new X25Error(code, `${name} did not start: ${why}`, { cause, diagnostic });
    if (this.#starting.retries && !(cause && transport.singleUse)) observer.down?.(error);
    else this.#abortStart(error);
  }

  #failStartOnTransport(reason: Error): void {
    this.#failStart(new X25Error('X25_LINE_DOWN', `the transport failed: ${reason.message}`), reason);
  }

  /** Stops first, so that the caller who hears of the failure finds nothing left running. */
  #abortStart(error: unknown): void {
    const starting = this.#starting;
    if (!starting) return;
    this.#starting = undefined;
    void this.#close(undefined);
    const reject = (): void => starting.done.reject(error);
    this.stop().then(reject, reject);
  }

  #packetObserver(observer: StackObserver): ManagerObserver {
    return {
      ...observer,
      incoming: (circuit, call, peer): void => {
        if (this.#state === 'stopping') circuit.clear({ diagnostic: DIAGNOSTIC.dteNotOperational }, undefined, 'stop');
        else observer.incoming(circuit, call, peer);
      },
      ready: (): void => {
        if (this.#state === 'stopping') return;
        this.#state = 'up';
        this.#backOff.reset();
        this.pacer.lift();
        this.#mismatches.advice = undefined;
        this.#starting?.done.resolve();
        this.#starting = undefined;
        observer.up?.();
      },
      notReady: (why): void => {
        this.#progressed();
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
        this.#failStart(reason);
        if (this.#state === 'stopping') return;
        this.#layers.reset(reason);
        if (!this.lapb) this.#redial(reason);
      },
      interfacePacket: (packet): void => {
        this.#mismatches.interfacePacket(packet);
        observer.interfacePacket?.(packet);
      },
      stray: (diagnostic, packet): void => {
        this.#mismatches.stray(diagnostic, packet);
        observer.stray?.(diagnostic, packet);
      },
      stalled: ({ channel }, evidence): void => this.#mismatches.warn('window', `on channel ${channel}, ${evidence}`),
      disrupted: (circuit, why): void => {
        this.#mismatches.disrupted(circuit, why);
        observer.disrupted?.(circuit, why);
      },
      withdrawn: this.#progressed,
      channelEvent: (event, circuit): void => {
        this.#progressed();
        observer.channelEvent?.(event, circuit);
      },
    };
  }
}
