/** What the actors of one run share: time, chance, the model, and the requests that have yet to settle. */
import { GuardianError, ladderText, SCF_ERROR, ScfError, type TraceRecord, X25Error } from 'x25am';
import { VirtualClock } from 'x25am/testing';
import { Dice } from './dice';
import type { Judge } from './model/judge';
import { Ledger } from './model/ledger';

export type Counts = Record<string, number>;

/** What the actors throw, and abort with, on purpose. */
export const ON_PURPOSE = new Error('on purpose');

/** An application on one line. */
export interface Actor {
  /** Does one thing at random. */
  act(): void;
  /** Starts the line if need be, and lets all reading go on. Returns what is not yet in order. */
  recover(): string | undefined;
  /** Sends a record on each live circuit. Returns the name of one whose record has not arrived. */
  probe(): string | undefined;
  /** Clears its calls. Returns what still holds a channel. */
  hangUp(): string | undefined;
  /** Places a call unless one is up or under way. Returns what stands in the way of having one. */
  connect(): string | undefined;
  stop(): void;
  /** Returns what a stopped line should not have. */
  leftovers(): string | undefined;
}

/** What lines are joined by. */
export interface Medium {
  /** Makes one thing go wrong. */
  misbehave(): void;
  heal(): void;
  /** Returns what is still open when all lines have stopped. */
  leftovers(): string | undefined;
}

/** Far above what any sound run does while the clock stands still. */
const MOST_REQUESTS_AT_ONCE = 20_000;

interface Request {
  readonly label: string;
  /** Whether it may rightly wait for as long as the line runs, as a read may. */
  readonly mayWait: boolean;
}

export interface Outcome<T> {
  readonly mayWait?: boolean;
  done?(value: T): void;
  failed?(error: Error): void;
}

export class World implements Judge {
  readonly clock = new VirtualClock();
  readonly dice: Dice;
  readonly ledger = new Ledger(this);
  readonly actors: Actor[] = [];
  readonly isTraced: boolean;
  /** `'storm'`: faults and random actions. `'calm'`: neither. `'over'`: everything has been told to stop. */
  phase: 'storm' | 'calm' | 'over' = 'storm';
  violation: string | undefined;
  excusesAccusations = false;
  hasXotRepeatedAReset = false;
  upsets = 0;
  unseenResets = 0;
  hasNetwork = false;

  readonly #counts: Counts;
  readonly #requests = new Set<Request>();
  readonly #records: TraceRecord[] = [];
  /** By the number of records that came before them. */
  readonly #notes: string[][] = [];
  readonly #reactivity: number;
  #reactionsLeft = 40;
  #instant = { time: 0, requests: 0 };

  constructor(seed: number, counts: Counts, isTraced: boolean) {
    this.dice = new Dice(seed);
    this.#counts = counts;
    this.isTraced = isTraced;
    this.#reactivity = this.dice.of(0, 0.05, 0.25);
  }

  now(): number {
    return this.clock.now();
  }

  fail(message: string): void {
    this.note(`VIOLATION ${message}`);
    this.violation ??= message;
  }

  count(what: string): void {
    this.#counts[what] = (this.#counts[what] ?? 0) + 1;
  }

  note(text: string): void {
    if (!this.isTraced || this.violation) return;
    this.#notes[this.#records.length] ??= [];
    this.#notes[this.#records.length]?.push(`    * ${(this.now() / 1000).toFixed(3)} ${text.replace(/\p{Cc}/gu, '.')}`);
  }

  record(record: TraceRecord): void {
    if (!this.violation) this.#records.push(record);
  }

  /** Sometimes acts from inside a listener or a continuation, which is where applications do act. */
  react(): void {
    if (this.phase !== 'storm' || this.#reactionsLeft === 0 || !this.dice.chance(this.#reactivity)) return;
    this.#reactionsLeft--;
    this.dice.any(this.actors)?.act();
  }

  /** Runs `task` at once, a few microtasks on, or after up to `longest` ms. */
  sometime(longest: number, task: () => void): void {
    const when = this.dice.int(0, 2);
    if (when === 0) task();
    else if (when === 1) void microtasks(this.dice.int(1, 12)).then(task);
    else this.after(this.dice.int(1, longest), task);
  }

  readonly #timers: { stop(): void }[] = [];

  after(ms: number, task: () => void): void {
    if (this.phase === 'over') return;
    const timer = this.clock.timer(task);
    timer.start(ms);
    this.#timers.push(timer);
  }

  /** Leaves only the library's timers on the clock. */
  end(): void {
    this.phase = 'over';
    for (const timer of this.#timers) timer.stop();
  }

  /** A signal that fires at some awkward moment, or none. */
  signal(probability: number): AbortSignal | undefined {
    if (this.phase !== 'storm' || !this.dice.chance(probability)) return undefined;
    const controller = new AbortController();
    const abort = (): void => controller.abort(ON_PURPOSE);
    if (this.dice.chance(0.6)) void microtasks(this.dice.int(1, 20)).then(abort);
    else this.after(this.dice.int(1, 300), abort);
    return controller.signal;
  }

  /** Fails the run if requests keep coming while the clock stands still. */
  countRequest(label: string): void {
    this.count('requests');
    if (this.#instant.time !== this.now()) this.#instant = { time: this.now(), requests: 0 };
    if (++this.#instant.requests > MOST_REQUESTS_AT_ONCE) this.fail(`spin: ${label} is repeated for ever`);
  }

  /** Follows a request until it settles. It may fail, but only with an error that the library documents. */
  track<T>(label: string, promise: Promise<T>, outcome: Outcome<T> = {}): void {
    const request = { label, mayWait: outcome.mayWait === true };
    this.#requests.add(request);
    this.countRequest(label);
    if (!request.mayWait) this.note(label);
    promise.then(
      (value) => {
        this.#requests.delete(request);
        if (!request.mayWait) this.note(`${label}: done`);
        if (this.violation) return;
        outcome.done?.(value);
        this.react();
      },
      (error: Error) => {
        this.#requests.delete(request);
        this.note(`${label}: ${error.message}`);
        if (error === ON_PURPOSE) this.count('cancels');
        else if (!isDocumented(error)) this.fail(`request: ${label} failed with ${error.stack}`);
        if (this.violation) return;
        outcome.failed?.(error);
        this.react();
      },
    );
  }

  /** Takes an `error` event. A transport that is closed with data in doubt says so there, if no `stop()` can. */
  reported(owner: string, error: Error): void {
    const isLoss = error instanceof X25Error && error.code === 'X25_DATA_LOST';
    if (error !== ON_PURPOSE && !isLoss) this.fail(`request: ${owner} reports ${error.stack}`);
  }

  /** A request that should have settled by now. */
  unsettled(): string | undefined {
    for (const { label, mayWait } of this.#requests) {
      if (!mayWait || this.phase === 'over') return `${label} has not settled`;
    }
    return undefined;
  }

  /** The ladder diagram of all wires, with what the applications did between its rungs. */
  story(): string {
    const [heading = '', ...lines] = ladderText(this.#records).split('\n');
    let rung = 0;
    const notes = (): string[] => this.#notes[rung++] ?? [];
    const body = lines.flatMap((line) => (/^ *\d/.test(line) ? [...notes(), line] : line));
    return [heading, ...body, ...notes()].join('\n');
  }
}

/** Closed, time limit, device down, BREAK, reset failed, reset, disconnected, wrong state, page mode's three, and another CONTROL pending. */
const GUARDIAN_ERRORS = [16, 40, 66, 111, 115, 122, 140, 160, 171, 172, 173, 179];

function isDocumented(error: Error): boolean {
  if (error instanceof ScfError) return error.error === SCF_ERROR.WRONG_STATE;
  if (error instanceof GuardianError) return GUARDIAN_ERRORS.includes(error.error);
  return error instanceof X25Error && error.code !== 'X25_INVALID_ARGUMENT' && error.code !== 'X25_MALFORMED';
}

export async function microtasks(count: number): Promise<void> {
  for (let left = count; left > 0; left--) await undefined;
}
