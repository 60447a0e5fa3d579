export interface ScheduledTimer {
  deadline: number;
  /** Breaks ties: the timer started first fires first. */
  order: number;
  /** Its place in the heap, or -1 when stopped. */
  index: number;
  readonly onExpiry: () => void;
}

function before(a: ScheduledTimer, b: ScheduledTimer): boolean {
  return a.deadline < b.deadline || (a.deadline === b.deadline && a.order < b.order);
}

/** A binary heap whose timers know their place, so that moving or stopping one takes logarithmic time. */
export class TimerHeap {
  readonly #timers: ScheduledTimer[] = [];
  #starts = 0;

  get size(): number {
    return this.#timers.length;
  }

  first(): ScheduledTimer | undefined {
    return this.#timers[0];
  }

  schedule(timer: ScheduledTimer, deadline: number): void {
    timer.deadline = deadline;
    timer.order = this.#starts++;
    if (timer.index < 0) this.#put(timer, this.#timers.length);
    this.#sift(timer);
  }

  remove(timer: ScheduledTimer): void {
    if (timer.index < 0) return;
    const last = this.#timers.pop();
    if (last && last !== timer) {
      this.#put(last, timer.index);
      this.#sift(last);
    }
    timer.index = -1;
  }

  #sift(timer: ScheduledTimer): void {
    for (let other = this.#misplaced(timer); other; other = this.#misplaced(timer)) {
      const { index } = other;
      this.#put(other, timer.index);
      this.#put(timer, index);
    }
  }

  /** The parent or child that should change places with `timer`, if any. */
  #misplaced(timer: ScheduledTimer): ScheduledTimer | undefined {
    const parent = timer.index > 0 ? this.#timers[(timer.index - 1) >> 1] : undefined;
    if (parent && before(timer, parent)) return parent;
    const left = this.#timers[2 * timer.index + 1];
    const right = this.#timers[2 * timer.index + 2];
    const child = left && right && before(right, left) ? right : left;
    return child && before(child, timer) ? child : undefined;
  }

  #put(timer: ScheduledTimer, index: number): void {
    this.#timers[index] = timer;
    timer.index = index;
  }
}
