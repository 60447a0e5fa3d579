interface Link<T> {
  readonly item: T;
  next: Link<T> | undefined;
}

/** First in, first out, in constant time at any length (`Array.shift` is not), and tiny when empty. */
export class Queue<T> implements Iterable<T> {
  #head: Link<T> | undefined;
  #tail: Link<T> | undefined;
  #length = 0;

  get length(): number {
    return this.#length;
  }

  peek(): T | undefined {
    return this.#head?.item;
  }

  peekLast(): T | undefined {
    return this.#tail?.item;
  }

  push(item: T): void {
    const link: Link<T> = { item, next: undefined };
    if (this.#tail) this.#tail.next = link;
    else this.#head = link;
    this.#tail = link;
    this.#length++;
  }

  shift(): T | undefined {
    const head = this.#head;
    if (!head) return undefined;
    this.#head = head.next;
    if (!this.#head) this.#tail = undefined;
    this.#length--;
    return head.item;
  }

  /** Takes `item` out wherever it stands, and says whether it was there. */
  remove(item: T): boolean {
    let previous: Link<T> | undefined;
    for (let link = this.#head; link; previous = link, link = link.next) {
      if (link.item !== item) continue;
      if (previous) previous.next = link.next;
      else this.#head = link.next;
      if (link === this.#tail) this.#tail = previous;
      this.#length--;
      return true;
    }
    return false;
  }

  /** Empties the queue, and returns what it held. */
  drain(): T[] {
    const items: T[] = [];
    for (let link = this.#head; link; link = link.next) items.push(link.item);
    this.#head = undefined;
    this.#tail = undefined;
    this.#length = 0;
    return items;
  }

  *[Symbol.iterator](): Iterator<T> {
    for (let link = this.#head; link; link = link.next) yield link.item;
  }
}
