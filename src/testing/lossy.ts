import { isThenable } from '../base/async';
import { copyOf } from '../base/bytes';
import { checkBytes, checkInteger, checkKeys, checkMilliseconds, checkOneOf, invalid, isBytes } from '../base/check';
import type { Timer } from '../base/clock';
import { toError, X25Error } from '../base/errors';
import {
  checkTransportShape,
  type MessageOrigin,
  sendWithOrigin,
  type Transport,
  type TransportSink,
} from '../transport/contract';
import type { FramingStats } from '../transport/framing';
import { DelayLine } from './delay-line';

/** What goes wrong, and how often. Each chance is from 0 to 1, for each message, and 0 by default. */
export interface Faults {
  /** The chance that a frame is lost. */
  drop?: number;
  /** The chance that a frame arrives twice. */
  repeat?: number;
  /** The chance that a message is held up. Those behind it wait their turn. */
  delay?: number;
  /** The longest hold-up, in ms. 100 by default. */
  maxDelay?: number;
  /** The chance that the carrier is lost, and the message with it. */
  cut?: number;
  /** The longest such loss of carrier, in ms. 1000 by default. */
  maxCut?: number;
  /** Which messages suffer, as the wrapped end sees them. `'both'` by default. */
  direction?: 'both' | 'sent' | 'received';
}

/** The faults that `lossy` begins with, and their seed. */
export interface LossyOptions extends Faults {
  /** The same seed gives the same faults. 1 by default. */
  seed?: number;
}

/** What a lossy transport has done, in both directions together. */
interface FaultCounts {
  /** All that were offered, whatever became of them. */
  messages: number;
  /** Frames lost by `drop`. */
  dropped: number;
  /** Frames passed on twice. */
  repeated: number;
  /** Messages held up by `delay`, not counting those that waited behind them. */
  delayed: number;
  /** Losses of carrier, by chance or by `cut()`. */
  cuts: number;
  /** Messages that were on their way, or were sent, while there was no carrier. */
  lostInCuts: number;
}

/** A transport with faults, which a test can change while it runs. */
export interface LossyTransport extends Transport {
  /** Pass it to `lossy` again for the same faults. */
  readonly seed: number;
  /** What has gone wrong so far. Check it to be sure that a test met the faults that it is about. */
  readonly counts: Readonly<FaultCounts>;
  /** Changes the named faults and leaves the others. */
  set(faults: Faults): void;
  /** Stops all faults and brings the carrier back. Messages already held up still arrive. */
  heal(): void;
  /** Takes the carrier away until `restore()`. The far end hears only silence, as after a cut cable. */
  cut(): void;
  /** Brings the carrier back after a cut. */
  restore(): void;
  /** Runs a test's body. If that fails, the error's message gains the seed and the faults that reproduce it. */
  annotate<T>(work: PromiseLike<T> | (() => T | PromiseLike<T>)): Promise<T>;
  /** The seed, the faults and the counts, on one line. */
  toString(): string;
}

const CHANCES = ['drop', 'repeat', 'delay', 'cut'] as const;
const FAULTS = [...CHANCES, 'maxDelay', 'maxCut', 'direction'];
const NO_FAULTS = { drop: 0, repeat: 0, delay: 0, cut: 0 } as const;

/** Numbers from 0 up to 1, the same for a seed on every platform (SplitMix32). Neighbouring seeds are unrelated. */
function seededRandom(seed: number): () => number {
  let state = seed | 0;
  return (): number => {
    state = (state + 0x9e3779b9) | 0;
    let mixed = Math.imul(state ^ (state >>> 16), 0x21f0aaad);
    mixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
    return ((mixed ^ (mixed >>> 15)) >>> 0) / 2 ** 32;
  };
}

function checkFaults(carries: Transport['carries'], current: Required<Faults>, changes: Faults): Required<Faults> {
  const faults = {
    ...current,
    maxDelay: checkMilliseconds('maxDelay', changes.maxDelay ?? current.maxDelay),
    maxCut: checkMilliseconds('maxCut', changes.maxCut ?? current.maxCut),
    direction: checkOneOf('direction', changes.direction ?? current.direction, ['both', 'sent', 'received']),
  };
  for (const name of CHANCES) {
    const chance = changes[name] ?? current[name];
    if (typeof chance !== 'number' || !(chance >= 0 && chance <= 1)) {
      throw invalid(name, chance, `a chance from 0 to 1${name === 'delay' ? ' (maxDelay gives the time)' : ''}`);
    }
    if (chance > 0 && carries === 'packets' && (name === 'drop' || name === 'repeat')) {
      throw invalid(name, chance, '0 on a transport that carries packets, where no LAPB would repair it');
    }
    faults[name] = chance;
  }
  return faults;
}

type Parcel = readonly [message: Uint8Array, from: MessageOrigin | undefined];

/** All that lasts from one `open` to its `close`. */
interface Opening {
  readonly sink: TransportSink;
  readonly outgoing: DelayLine<Parcel>;
  readonly incoming: DelayLine<Parcel>;
  readonly endOfCut: Timer;
  innerUp: boolean;
  /** What the inner `send` threw, until our own `send` has thrown it. */
  failure: Error | undefined;
}

class Lossy implements LossyTransport {
  readonly carries: Transport['carries'];
  readonly seed: number;
  readonly counts: FaultCounts = { messages: 0, dropped: 0, repeated: 0, delayed: 0, cuts: 0, lostInCuts: 0 };
  declare readonly stats?: () => FramingStats;
  declare readonly redial?: () => void;
  declare readonly carriesOrigins?: true;
  readonly singleUse: boolean;
  readonly #inner: Transport;
  /** One for each direction, so that traffic one way does not shift the faults of the other. */
  readonly #random: Record<'sent' | 'received', () => number>;
  #faults: Required<Faults>;
  #opening: Opening | undefined;
  #cutBy: 'hand' | 'chance' | undefined;

  constructor(inner: Transport & { stats?(): FramingStats }, options: LossyOptions) {
    this.#inner = checkTransportShape('transport', inner);
    checkKeys('lossy options', options, ['seed', ...FAULTS]);
    this.carries = inner.carries;
    this.singleUse = inner.singleUse ?? false;
    this.seed = checkInteger('seed', options.seed ?? 1, Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER);
    this.#random = { sent: seededRandom(this.seed), received: seededRandom(this.seed ^ 0x5bd1e995) };
    this.#faults = checkFaults(this.carries, { ...NO_FAULTS, maxDelay: 100, maxCut: 1000, direction: 'both' }, options);
    if (inner.stats) this.stats = inner.stats.bind(inner);
    if (inner.redial) this.redial = inner.redial.bind(inner);
    if (inner.carriesOrigins) this.carriesOrigins = true;
  }

  open(sink: TransportSink): void | Promise<void> {
    if (this.#opening) throw new X25Error('X25_INVALID_STATE', 'this lossy transport is open already');
    const { clock } = sink.line;
    const onFailure = (thrown: unknown): void => this.#failed(opening, toError(thrown));
    const opening: Opening = {
      sink,
      outgoing: new DelayLine(clock, (parcel) => this.#sendOn(parcel), onFailure),
      incoming: new DelayLine(clock, ([message, from]) => sink.receive(message, from), onFailure),
      endOfCut: clock.timer(() => this.restore()),
      innerUp: false,
      failure: undefined,
    };
    this.#opening = opening;
    if (this.#cutBy) sink.down(this.#cutReason());
    return this.#inner.open(this.#innerSink(opening));
  }

  send(message: Uint8Array, from?: MessageOrigin): void | Promise<void> {
    checkBytes('message', message);
    const opening = this.#opening;
    if (!opening) return undefined;
    this.#pass(opening, 'sent', (delay) => opening.outgoing.push([copyOf(message), from], delay));
    const report = (): void => {
      const { failure } = opening;
      opening.failure = undefined;
      if (failure) throw failure;
    };
    return opening.outgoing.busy ? opening.outgoing.busy.then(report) : report();
  }

  close(): void | Promise<void> {
    const opening = this.#opening;
    this.#opening = undefined;
    if (this.#cutBy === 'chance') this.#cutBy = undefined;
    if (opening) {
      opening.outgoing.flush();
      opening.endOfCut.stop();
      this.#loseHeld(opening);
    }
    return this.#inner.close();
  }

  set(faults: Faults): void {
    checkKeys('faults', faults, FAULTS);
    this.#faults = checkFaults(this.carries, this.#faults, faults);
  }

  heal(): void {
    this.set(NO_FAULTS);
    this.restore();
  }

  cut(): void {
    this.#opening?.endOfCut.stop();
    this.#cut('hand');
  }

  restore(): void {
    if (!this.#cutBy) return;
    this.#cutBy = undefined;
    this.#opening?.endOfCut.stop();
    if (this.#opening?.innerUp) this.#opening.sink.up();
  }

  async annotate<T>(work: PromiseLike<T> | (() => T | PromiseLike<T>)): Promise<T> {
    if (typeof work !== 'function' && !isThenable(work)) throw invalid('work', work, 'a function or a promise');
    try {
      return await (typeof work === 'function' ? work() : work);
    } catch (thrown) {
      // The same error goes on, so that a test runner still finds its diff. Some print only the stack.
      const error = toError(thrown);
      const message = `${error.message}\nwith ${this}`;
      const stack = error.stack?.replace(error.message, () => message);
      Reflect.defineProperty(error, 'message', { value: message, configurable: true, writable: true });
      Reflect.set(error, 'stack', stack);
      throw error;
    }
  }

  toString(): string {
    const list = (values: object): string =>
      Object.entries(values)
        .map(([name, value]) => `${name}: ${JSON.stringify(value)}`)
        .join(', ');
    return `lossy({ ${list({ seed: this.seed, ...this.#faults })} }) after ${list(this.counts)}`;
  }

  #sendOn([message, from]: Parcel): void | Promise<void> {
    const inner = this.#inner;
    return sendWithOrigin(inner, message, from);
  }

  #innerSink(opening: Opening): TransportSink {
    return {
      line: opening.sink.line,
      up: (): void => {
        opening.innerUp = true;
        if (this.#opening === opening && !this.#cutBy) opening.sink.up();
      },
      down: (reason?: Error): void => {
        if (this.#opening !== opening) return;
        opening.innerUp = false;
        // Deliver the messages that arrived before the carrier was lost, and only then report the loss.
        opening.incoming.flush();
        this.#loseHeld(opening);
        if (!this.#cutBy) opening.sink.down(reason);
      },
      receive: (message: Uint8Array, from?: MessageOrigin): void => {
        if (this.#opening !== opening) return;
        // What is not bytes goes on as it is, and the line refuses it.
        const copy = (): Uint8Array => (isBytes(message) ? copyOf(message) : message);
        this.#pass(opening, 'received', (delay) => opening.incoming.push([copy(), from], delay));
      },
    };
  }

  #pass(opening: Opening, direction: 'sent' | 'received', forward: (delay: number) => void): void {
    const { counts } = this;
    const faults = this.#faults;
    const random = this.#random[direction];
    const spared = faults.direction !== 'both' && faults.direction !== direction;
    const happens = (chance: number): boolean => !spared && chance > 0 && random() < chance;

    counts.messages++;
    if (!this.#cutBy && happens(faults.cut)) {
      opening.endOfCut.start(Math.ceil(random() * faults.maxCut));
      this.#cut('chance');
      counts.lostInCuts++;
    } else if (this.#cutBy) {
      counts.lostInCuts++;
    } else if (happens(faults.drop)) {
      counts.dropped++;
    } else {
      const delay = happens(faults.delay) ? Math.ceil(random() * faults.maxDelay) : 0;
      if (delay > 0) counts.delayed++;
      forward(delay);
      if (!happens(faults.repeat) || this.#opening !== opening || this.#cutBy) return;
      counts.repeated++;
      forward(delay);
    }
  }

  #cut(by: 'hand' | 'chance'): void {
    const wasCut = this.#cutBy !== undefined;
    this.#cutBy = by;
    if (wasCut) return;
    this.counts.cuts++;
    if (!this.#opening) return;
    this.#loseHeld(this.#opening);
    this.#opening.sink.down(this.#cutReason());
  }

  #cutReason(): X25Error {
    return new X25Error('X25_TRANSPORT', `the carrier was cut by ${this.#cutBy} (lossy seed ${this.seed})`);
  }

  #loseHeld(opening: Opening): void {
    this.counts.lostInCuts += opening.outgoing.discard() + opening.incoming.discard();
  }

  /**
   * A message that was held up has no caller left to throw to. Bouncing the carrier reports the loss and makes the
   * line send again, and that `send` throws, so that the line reopens the transport as it would have without us.
   */
  #failed(opening: Opening, error: Error): void {
    if (this.#opening !== opening) return;
    opening.failure = error;
    this.#loseHeld(opening);
    opening.sink.down(error);
    if (opening.innerUp && !this.#cutBy) opening.sink.up();
  }
}

/**
 * Wraps a transport so that it drops, repeats and delays messages and loses its carrier, by seed and always in
 * order. Faults hit both directions, so wrap one end only. Time comes from the line's clock.
 *
 * @example
 * const wire = lossy(network.attach('3110'), { seed: 7, drop: 0.1, repeat: 0.1, delay: 0.1 });
 */
export function lossy(transport: Transport, options: LossyOptions = {}): LossyTransport {
  return new Lossy(transport, options);
}
