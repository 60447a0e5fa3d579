interface Entry<T> {
  readonly item: T;
  readonly rank: number;
  /** Breaks ties. */
  readonly order: number;
  place: number;
}

function before<T>(a: Entry<T>, b: Entry<T>): boolean {
  return a.rank < b.rank || (a.rank === b.rank && a.order < b.order);
}

/** Items by rank, lowest first, and then in the order ranked. Each change takes logarithmic time. */
export class Heap<T> {
  readonly #tree: Entry<T>[] = [];
  readonly #entries = new Map<T, Entry<T>>();
  #changes = 0;

  get size(): number {
    return this.#tree.length;
  }

  get first(): T | undefined {
    return this.#tree[0]?.item;
  }

  set(item: T, rank: number): void {
    const entry = { item, rank, order: this.#changes++, place: this.#entries.get(item)?.place ?? this.size };
    this.#entries.set(item, entry);
    this.#settle(entry, entry.place);
  }

  delete(item: T): void {
    const entry = this.#entries.get(item);
    if (!entry) return;
    this.#entries.delete(item);
    const last = this.#tree.pop();
    if (last && last !== entry) this.#settle(last, entry.place);
  }

  /** Puts `entry` at `place`, and then moves it up or down until it fits. */
  #settle(entry: Entry<T>, place: number): void {
    this.#put(entry, place);
    for (let other = this.#misplaced(entry); other; other = this.#misplaced(entry)) {
      const theirs = other.place;
      this.#put(other, entry.place);
      this.#put(entry, theirs);
    }
  }

  /** The parent or child that should change places with `entry`, if any. */
  #misplaced(entry: Entry<T>): Entry<T> | undefined {
    const parent = entry.place > 0 ? this.#tree[(entry.place - 1) >> 1] : undefined;
    if (parent && before(entry, parent)) return parent;
    const left = this.#tree[2 * entry.place + 1];
    const right = this.#tree[2 * entry.place + 2];
    const child = left && right && before(right, left) ? right : left;
    return child && before(child, entry) ? child : undefined;
  }

  #put(entry: Entry<T>, place: number): void {
    this.#tree[place] = entry;
    entry.place = place;
  }
}
