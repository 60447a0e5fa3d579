/** Ways in which an application behaves badly, on a `Line` and on X25AM alike. */
import type { Message } from '../model/ledger';
import type { Party } from '../model/party';
import type { World } from '../world';

export interface TwoHalves {
  readonly record: Message;
  writeStart(): Promise<unknown>;
  /** Writes the rest, and follows the record from then on. */
  writeRest(): void;
}

/**
 * Stops in the middle of a record, and later writes the rest unless it has heard of a reset.
 *
 * Each half is written in a turn of its own, when no news is on its way. In between, the owner writes nothing and starts
 * no read, so any reset that it hears of came after the first half.
 */
export class Dawdler {
  readonly #world: World;
  readonly #party: Party;
  readonly #goOn: () => void;
  #halves: TwoHalves | undefined;

  /** `goOn` is called when the owner may read again. */
  constructor(world: World, party: Party, goOn: () => void) {
    this.#world = world;
    this.#party = party;
    this.#goOn = goOn;
  }

  get isInRecord(): boolean {
    return this.#halves !== undefined && this.#world.phase !== 'over';
  }

  begin(compose: () => TwoHalves | undefined): void {
    const world = this.#world;
    world.after(0, () => {
      const halves = this.#halves || world.phase !== 'storm' ? undefined : compose();
      if (!halves) return;
      this.#halves = halves;
      halves.record.fate = 'unfinished';
      world.count('pauses in mid-record');
      const failed = (): void => {
        if (halves === this.#halves) this.giveUp();
      };
      world.track(`${this.#party.name} writes the start of ${halves.record.text.slice(0, 12)}`, halves.writeStart(), {
        failed,
      });
      const pause = world.dice.of(2, 150, 300, 5000);
      world.after(pause - 1, () => world.phase === 'storm' && this.#party.pausesInRecord());
      world.after(pause, () => this.#finish(halves));
    });
  }

  giveUp(): void {
    if (!this.#halves) return;
    this.#halves.record.fate = 'refused';
    this.#halves = undefined;
    this.#goOn();
  }

  #finish(halves: TwoHalves): void {
    if (halves !== this.#halves) return;
    halves.record.fate = 'pending';
    this.#halves = undefined;
    halves.writeRest();
    this.#goOn();
  }
}

/** Waits before each read, in one run of several. */
export class SlowReader {
  isResting = false;
  readonly #world: World;
  readonly #pause: number;

  constructor(world: World, longest: number) {
    this.#world = world;
    this.#pause = world.dice.chance(0.15) ? world.dice.of(30, 1000, longest) : 0;
  }

  /** Calls `read` when it is time for the next read. */
  rest(read: () => void): void {
    const world = this.#world;
    if (this.#pause === 0 || world.phase !== 'storm') {
      read();
      return;
    }
    this.isResting = true;
    world.count('slow reads');
    world.after(this.#pause, () => {
      this.isResting = false;
      read();
    });
  }
}

/** X25AM gives 100 errors 140 at once, and then one each 100 ms. It counts anew after an ABORT, or when the line comes up. */
const MOST_ERRORS_AT_ONCE = 1000;

/** Retries at once after error 140, as HP's sample program does. It tires of that once time has passed a few times. */
export class Retrier {
  readonly #world: World;
  readonly #name: string;
  #instantsLeft: number;
  #instant = -1;
  #errors = 0;

  constructor(world: World, name: string) {
    this.#world = world;
    this.#name = name;
    this.#instantsLeft = world.dice.chance(0.2) ? 4 : 0;
  }

  /** Whether to try again now. */
  insists(): boolean {
    const world = this.#world;
    if (this.#instantsLeft === 0 || world.phase !== 'storm') return false;
    if (world.now() !== this.#instant) {
      if (this.#errors >= 90) world.count('retry loops that were paced');
      this.#instant = world.now();
      this.#instantsLeft--;
      this.#errors = 0;
    }
    if (++this.#errors > MOST_ERRORS_AT_ONCE) world.fail(`spin: ${this.#name} gets error 140 for ever at one instant`);
    return true;
  }
}
