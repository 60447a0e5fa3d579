interface Watcher {
  readonly condition: () => boolean;
  readonly action: () => void;
}

/** Actions that wait for a condition. Whoever changes something that a condition reads calls `check`. */
export class Watchers {
  readonly #watchers = new Set<Watcher>();

  /** Runs `action` once, as soon as `condition` holds, which may be now. */
  when(condition: () => boolean, action: () => void): void {
    if (condition()) action();
    else this.#watchers.add({ condition, action });
  }

  check(): void {
    for (const watcher of this.#watchers) {
      if (!watcher.condition()) continue;
      this.#watchers.delete(watcher);
      watcher.action();
    }
  }
}
