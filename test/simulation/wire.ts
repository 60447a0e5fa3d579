/** One line's transport: shows the model what both ends send, and then makes things go wrong with it. */
import { type Transport, type TransportSink, tap } from 'x25am';
import { type LossyTransport, lossy } from 'x25am/testing';
import type { Plan } from './actors/site';
import { WireRules, type WireSettings } from './model/wire-rules';
import { type Medium, microtasks, ON_PURPOSE, type World } from './world';

/** Far above what any sound run sends. Two ends that answer each other for ever would never let the clock move. */
const MOST_MESSAGES = 50_000;

/** LAPB cannot tell a late UA from the answer to its latest SABM, so there X.25 needs T1 to exceed the round trip. */
const DELAY_IN_SET_UP = 100;

const FAULTS = { noise: 6, cut: 2, blink: 1, restart: 1, throw: 0.5, silence: 0.3, ailment: 0.6 };

/** Faults of a link that time does not heal, nor the calm: the line has to notice them, and apply the cure. */
type Ailment = 'loses I frames until LAPB resets' | 'is dead until dialled again' | 'hangs in send until closed';

export class Wire implements Medium {
  /** For the line at the near end. */
  readonly transport: Transport;
  readonly #name: string;
  readonly #isXot: boolean;
  readonly #world: World;
  readonly #rules: WireRules;
  readonly #lossy: LossyTransport;
  readonly #faults: typeof FAULTS;
  /** Whether `send` returns a promise, which makes the line queue what follows. */
  readonly #isSlow: boolean;
  #sink: TransportSink | undefined;
  #ailment: Ailment | undefined;
  #messages = 0;
  #isCut = false;
  #isOpen = false;
  #isSilent = false;
  #throwsNext = false;

  constructor(world: World, { name, joint, carries, pollsWhenIdle }: Plan, inner: Transport, settings: WireSettings) {
    const { dice } = world;
    this.#name = name;
    this.#isXot = joint === 'XOT';
    this.#world = world;
    this.#rules = new WireRules(name, settings, world);
    // Between a line and its XOT transport there is no medium to be noisy or to fall silent.
    this.#faults = this.#isXot ? { ...FAULTS, noise: 0, silence: 0 } : dice.skew(FAULTS, 'noise');
    if (carries === 'packets' || !pollsWhenIdle) this.#faults.ailment = 0;
    this.#isSlow = dice.chance(0.15);
    this.#lossy = lossy(this.#farEnd(inner), { seed: dice.int(1, 1e9) });
    const near = this.#nearEnd(this.#lossy);
    this.transport = world.isTraced ? tap(near, (record) => world.record(record), { name }) : near;
  }

  misbehave(): void {
    const world = this.#world;
    const { dice } = world;
    const fault = dice.weighted(this.#faults);
    if (this.#isSilent || this.#ailment) return;
    world.note(`${this.#name} wire: ${fault}`);
    if (fault === 'noise') this.#noise();
    else if (fault === 'throw') this.#throwsNext = true;
    else if (fault === 'ailment') this.#fallIll();
    else if (fault === 'blink') this.#blink();
    else if (fault === 'restart') this.#restart();
    else if (fault === 'cut') {
      this.#cut();
      world.sometime(dice.of(50, 5000), () => this.#restore());
    } else {
      // A peer that has died without a word: timers run out, until at last the carrier goes too.
      this.#isSilent = true;
      this.#rules.disturbed();
      world.count('silences');
      world.after(dice.of(2000, 50_000, 400_000), () => this.#endSilence());
    }
  }

  heal(): void {
    this.#throwsNext = false;
    this.#lossy.heal();
    this.#endSilence();
  }

  leftovers(): string | undefined {
    const { dropped, repeated, delayed } = this.#lossy.counts;
    if (dropped > 0) this.#world.count('wires that lost frames');
    if (repeated > 0) this.#world.count('wires that repeated frames');
    if (delayed > 0) this.#world.count('wires that delayed');
    return this.#isOpen ? `the transport of ${this.#name} is open` : undefined;
  }

  /** It passes well before the packet layer's timers run out: X.25 itself cannot keep calls apart on a slower link. */
  #noise(): void {
    const { dice } = this.#world;
    const isFramed = this.transport.carries === 'frames';
    this.#lossy.set({
      drop: isFramed ? dice.of(0, 0.05, 0.3) : 0,
      repeat: isFramed ? dice.of(0, 0.05, 0.3) : 0,
      delay: dice.of(0, 0.2, 1),
      maxDelay: dice.of(5, 50, 1500),
      direction: dice.of('both', 'both', 'sent', 'received'),
    });
    this.#world.after(dice.of(500, 15_000), () => this.#lossy.set({ drop: 0, repeat: 0, delay: 0 }));
  }

  #fallIll(): void {
    const world = this.#world;
    if (!this.#isOpen) return;
    this.#ailment = world.dice.of(
      'loses I frames until LAPB resets',
      'is dead until dialled again',
      'hangs in send until closed',
    );
    world.note(`${this.#name} wire ${this.#ailment}`);
    world.count(`a wire ${this.#ailment}`);
    this.#rules.disturbed();
  }

  /** Whether the ailment swallows this message. */
  #swallows(side: 0 | 1, [, control = 0]: Uint8Array): boolean {
    if (this.#ailment === 'loses I frames until LAPB resets') {
      if (control % 4 === 3) this.#ailment = undefined;
      return side === 0 && control % 2 === 0;
    }
    if (this.#ailment) this.#rules.disturbed();
    return this.#ailment === 'is dead until dialled again';
  }

  #redial(): void {
    if (this.#ailment !== 'is dead until dialled again') return;
    this.#ailment = undefined;
    this.#world.count('redials');
    if (!this.#isCut) this.#world.after(500, () => this.#blink());
  }

  #cut(): void {
    this.#world.count('cuts');
    this.#rules.disturbed();
    this.#world.excusesAccusations ||= this.transport.carries === 'packets';
    this.#isCut = true;
    this.#lossy.cut();
  }

  #blink(): void {
    this.#cut();
    this.#restore();
  }

  #restore(): void {
    this.#isCut = false;
    this.#lossy.restore();
  }

  /**
   * A carrier that comes again without having gone: the near end begins afresh on a peer that suspects nothing. Not
   * during another restart, whose answer would still be on its way: X.25 has no means of telling the two answers apart.
   */
  #restart(): void {
    if (this.#isCut || !this.#rules.isWorking) return;
    this.#world.count('restarts');
    this.#rules.disturbed();
    this.#sink?.up();
  }

  #endSilence(): void {
    if (!this.#isSilent) return;
    this.#isSilent = false;
    this.#blink();
  }

  /** Returns whether the message goes on its way. */
  #observe(side: 0 | 1, message: Uint8Array): boolean {
    if (++this.#messages === MOST_MESSAGES) this.#world.fail(`liveness: the wire of ${this.#name} is never quiet`);
    this.#rules.sent(side, message);
    if (this.#isSilent) this.#rules.disturbed();
    const isUnnumbered = this.transport.carries === 'frames' && (message[1] ?? 0) % 4 === 3;
    if (isUnnumbered) this.#lossy.set({ maxDelay: DELAY_IN_SET_UP });
    return !this.#swallows(side, message) && !this.#world.violation;
  }

  #nearEnd(inner: Transport): Transport {
    return {
      carries: inner.carries,
      redial: () => this.#redial(),
      open: (sink) => {
        this.#isOpen = true;
        this.#sink = sink;
        if (inner.carries === 'frames') return inner.open(sink);
        const receive: TransportSink['receive'] = (message, from) => {
          sink.receive(message, from);
          // By then the line has read it, and has sent whatever it had to say before that.
          if (message[1] === 0) void microtasks(30).then(() => this.#rules.wasRead(message));
        };
        return inner.open({ line: sink.line, up: () => sink.up(), down: (reason) => sink.down(reason), receive });
      },
      send: (message) => {
        if (!this.#isOpen) this.#world.fail(`wire: ${this.#name} sent on a closed transport`);
        if (this.#throwsNext) {
          this.#throwsNext = false;
          this.#world.count('transport failures');
          this.#rules.disturbed();
          throw ON_PURPOSE;
        }
        if (this.#observe(0, message)) void inner.send(message);
        if (this.#ailment === 'hangs in send until closed') return new Promise(() => {});
        return this.#isSlow ? microtasks(this.#world.dice.int(0, 6)) : undefined;
      },
      close: () => {
        this.#isOpen = false;
        this.#ailment = undefined;
        // Other wires lose what noise has delayed. A broken one has lost what was sent before the line heard of it.
        if (this.#isXot && this.#rules.isWorking) this.#rules.closed();
        else this.#rules.disturbed();
        return inner.close();
      },
    };
  }

  #farEnd(inner: Transport): Transport {
    const watch = (sink: TransportSink): TransportSink => ({
      line: sink.line,
      up: () => sink.up(),
      down: (reason) => {
        // The peer has closed its end, so the next connection is a new one.
        if (this.#ailment === 'is dead until dialled again') this.#ailment = undefined;
        this.#rules.disturbed();
        sink.down(reason);
      },
      receive: (message, from) => {
        if (this.#observe(1, message) && !this.#isSilent) sink.receive(message, from);
      },
    });
    return {
      carries: inner.carries,
      open: (sink) => inner.open(watch(sink)),
      send: (message) => (this.#isSilent ? undefined : inner.send(message)),
      close: () => inner.close(),
    };
  }
}
