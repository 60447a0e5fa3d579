/** The public face of LAPB: what the link would tell its neighbours waits in queues, for the user to fetch. */
import type { Buffer } from 'buffer';
import { copyOf } from '../base/bytes';
import { checkBytes, checkClock, checkKeys, checkOneOf, invalid } from '../base/check';
import { afterEachTimer, type Clock, systemClock } from '../base/clock';
import { callSafely } from '../base/emitter';
import { toError, X25Error } from '../base/errors';
import { Queue } from '../base/queue';
import type { FrameStats } from './counters';
import { LapbLink } from './link';
import { LINK_OPTIONS, type LinkOptions, resolveLapb } from './options';

/** For `new LapbEngine()`. The rest are those of a `Line`'s `link` option. */
export interface LapbEngineOptions extends LinkOptions {
  /** The two ends need different roles. `'dte'` by default. */
  role?: 'dte' | 'dce';
  /** Real time by default. */
  clock?: Clock;
  /** Called when a timer has made a frame or an event to fetch. */
  onReady?: () => void;
}

/** After `down`, any message that the peer had not acknowledged may or may not have arrived, and is not sent again. */
export type LapbEvent = { type: 'up' | 'drain' } | { type: 'down'; reason: Error } | { type: 'data'; data: Buffer };

/** The most messages to send, frames and events that may wait, each. */
const LIMIT = 65_536;
/** Events not yet fetched, at which the peer is told to pause. */
const BUSY_AT = 1024;

/** LAPB alone: reliable messages over frames that may be lost or repeated. It does no I/O of its own. */
export class LapbEngine {
  readonly #link: LapbLink;
  readonly #frames = new Queue<Buffer>();
  readonly #events = new Queue<LapbEvent>();
  /** Messages that wait for the link to come up. */
  readonly #early = new Queue<Buffer>();
  #owesDrain = false;

  constructor(options: LapbEngineOptions = {}) {
    checkKeys('LapbEngine options', options, ['role', 'clock', 'onReady', ...LINK_OPTIONS]);
    const { onReady } = options;
    if (onReady !== undefined && typeof onReady !== 'function') throw invalid('onReady', onReady, 'a function');
    const role = checkOneOf('role', options.role ?? 'dte', ['dte', 'dce']);
    const modulo = checkOneOf('modulo', options.modulo ?? 8, [8, 128]);
    const clock = afterEachTimer(checkClock(options.clock ?? systemClock), () => {
      this.#keepWithinLimit();
      if (onReady && this.#frames.length + this.#events.length > 0) callSafely(onReady);
    });
    const parameters = { ...resolveLapb('', options, modulo, 1), role, modulo, forgivesRepeatedSetUp: true };
    this.#link = new LapbLink(parameters, clock, {
      sendFrame: (frame): void => {
        // One that does not fit is as good as lost on the way, and LAPB recovers from that.
        if (this.#frames.length < LIMIT) this.#frames.push(frame);
      },
      receivePacket: (data): void => this.#events.push({ type: 'data', data }),
      up: (): void => {
        this.#events.push({ type: 'up' });
        for (const message of this.#early.drain()) this.#link.send(message);
        this.#checkDrained();
      },
      down: (reason = new X25Error('X25_STOPPED', 'LAPB: this end disconnected')): void =>
        this.#events.push({ type: 'down', reason }),
      setUpFailed: (reason): void => this.#events.push({ type: 'down', reason }),
      progressed: (): void => this.#checkDrained(),
    });
  }

  /** `'connecting'` lasts until the link is up, however many tries that takes. */
  get state(): 'down' | 'connecting' | 'up' | 'disconnecting' {
    const { state } = this.#link;
    if (state === 'off') return 'down';
    if (state === 'connected') return 'up';
    return state === 'disconnecting' ? state : 'connecting';
  }

  /** A copy, counted since the engine was made. */
  get stats(): FrameStats {
    return structuredClone(this.#link.stats);
  }

  /** Whether no message waits, to be sent or to be acknowledged. */
  get isFlushed(): boolean {
    return this.#early.length === 0 && this.#link.isFlushed;
  }

  /** Opens the link, and opens it again whenever it fails. Both ends call this. */
  connect(): void {
    if (this.state === 'down' || this.state === 'disconnecting') this.#link.carrierUp();
  }

  /** Closes the link now, with DISC. Wait for `isFlushed` first, or messages may be lost. */
  disconnect(): void {
    this.#link.close();
  }

  /** The pipe has gone. Stops every timer, until the next `connect`. */
  carrierLost(reason?: Error): void {
    this.#frames.drain();
    this.#link.carrierDown(toError(reason ?? new X25Error('X25_LINE_DOWN', 'LAPB: the carrier was lost')));
  }

  /** Takes one frame, without flags or FCS. The bytes may be reused afterwards. */
  receive(frame: Uint8Array): void {
    this.#link.receive(copyOf(checkBytes('frame', frame)));
    if (this.#events.length >= BUSY_AT) this.#link.setBusy(true);
    this.#keepWithinLimit();
  }

  /** Queues a message of up to `n1` bytes. False: it has to wait, so send no more until `drain`. */
  send(message: Uint8Array): boolean {
    checkBytes('message', message, 0, this.#link.options.n1);
    if (this.#waiting >= LIMIT) throw new X25Error('X25_LIMIT_EXCEEDED', `${LIMIT} messages wait to be sent`);
    if (this.state === 'up') this.#link.send(copyOf(message));
    else this.#early.push(copyOf(message));
    this.#owesDrain ||= this.#waiting > 0;
    return this.#waiting === 0;
  }

  /** The next frame for the peer. */
  nextFrame(): Buffer | undefined {
    return this.#frames.shift();
  }

  /** The next event. Fetching the last can make a frame, so fetch the frames afterwards. */
  nextEvent(): LapbEvent | undefined {
    if (this.#events.length === 1) this.#link.setBusy(false);
    return this.#events.shift();
  }

  get #waiting(): number {
    return this.#early.length + this.#link.waiting;
  }

  #checkDrained(): void {
    if (!this.#owesDrain || this.#waiting > 0) return;
    this.#owesDrain = false;
    this.#events.push({ type: 'drain' });
  }

  #keepWithinLimit(): void {
    if (this.#events.length < LIMIT || this.state === 'down') return;
    const reason = new X25Error('X25_LIMIT_EXCEEDED', `${LIMIT} events have not been fetched`);
    if (this.state !== 'up') this.#events.push({ type: 'down', reason });
    this.carrierLost(reason);
  }
}
