/** The one source of chance in a run (sfc32), so that a seed decides everything. */
export class Dice {
  #a = 0x9e3779b9;
  #b = 0x243f6a88;
  #c: number;
  #d = 1;

  constructor(seed: number) {
    this.#c = seed | 0;
    for (let i = 0; i < 15; i++) this.#next();
  }

  /** From `low` to `high`, both included. */
  int(low: number, high: number): number {
    return low + Math.floor(this.#next() * (high - low + 1));
  }

  chance(probability: number): boolean {
    return this.#next() < probability;
  }

  /** Undefined for an empty list. */
  any<T>(items: readonly T[]): T | undefined {
    return items[this.int(0, items.length - 1)];
  }

  of<const T>(first: T, ...others: T[]): T {
    const index = this.int(0, others.length);
    return index === 0 ? first : (others[index - 1] as T);
  }

  /** One of the keys, each as likely as its weight says. */
  weighted<Key extends string>(weights: Readonly<Record<Key, number>>): Key {
    let total = 0;
    for (const key in weights) total += weights[key];
    let left = this.#next() * total;
    for (const key in weights) {
      left -= weights[key];
      if (left < 0) return key;
    }
    throw new Error('every weight is 0');
  }

  /** Turns some weights off and others up. Runs that lack an action reach states that it would have cut short. */
  skew<Key extends string>(weights: Readonly<Record<Key, number>>, ...kept: NoInfer<Key>[]): Record<Key, number> {
    const skewed: Record<Key, number> = { ...weights };
    for (const key in skewed) if (!kept.includes(key)) skewed[key] *= this.of(0, 1, 1, 3);
    return skewed;
  }

  #next(): number {
    const sum = (((this.#a + this.#b) | 0) + this.#d++) | 0;
    this.#a = this.#b ^ (this.#b >>> 9);
    this.#b = (this.#c + (this.#c << 3)) | 0;
    this.#c = (((this.#c << 21) | (this.#c >>> 11)) + sum) | 0;
    return (sum >>> 0) / 2 ** 32;
  }
}
