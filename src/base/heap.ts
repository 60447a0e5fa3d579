/** Items by rank, lowest first. An item's rank can change, and each change takes logarithmic time. */
export class Heap<T> {
  readonly #entries: { item: T; rank: number }[] = [];
  readonly #places = new Map<T, number>();

  get first(): T | undefined {
    return this.#entries[0]?.item;
  }

  set(item: T, rank: number): void {
    this.#settle({ item, rank }, this.#places.get(item) ?? this.#entries.length);
  }

  delete(item: T): void {
    const place = this.#places.get(item);
    if (place === undefined) return;
    this.#places.delete(item);
    const last = this.#entries.pop();
    if (last && last.item !== item) this.#settle(last, place);
  }

  /** Fills the hole at `place` with `entry`, moving the hole up or down until the entry fits. */
  #settle(entry: { item: T; rank: number }, place: number): void {
    const entries = this.#entries;
    const rankAt = (index: number): number => entries[index]?.rank ?? Infinity;
    for (let hole = place; ; ) {
      const parent = (hole - 1) >> 1;
      const child = 2 * hole + (rankAt(2 * hole + 2) < rankAt(2 * hole + 1) ? 2 : 1);
      let from = hole;
      if (hole > 0 && rankAt(parent) > entry.rank) from = parent;
      else if (rankAt(child) < entry.rank) from = child;
      const moved = from === hole ? entry : (entries[from] ?? entry);
      entries[hole] = moved;
      this.#places.set(moved.item, hole);
      if (from === hole) return;
      hole = from;
    }
  }
}
