interface Link<T> {
  readonly item: T;
  previous: Link<T> | undefined;
  next: Link<T> | undefined;
}

/** First in, first out, in constant time at any length (`Array.shift` is not), and tiny when empty. */
export class Queue<T> implements Iterable<T> {
  #head: Link<T> | undefined;
  #tail: Link<T> | undefined;
  #length = 0;
  /** Made by the first `remove` that has to search, so that many removals cost no more than one search. */
  #index: Map<unknown, Link<T>> | undefined;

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
    const link: Link<T> = { item, previous: this.#tail, next: undefined };
    this.#index?.set(item, link);
    if (this.#tail) this.#tail.next = link;
    else this.#head = link;
    this.#tail = link;
    this.#length++;
  }

  shift(): T | undefined {
    const head = this.#head;
    if (head) this.#unlink(head);
    return head?.item;
  }

  /** Takes `item` out wherever it stands, and says whether it was there. It must not be there twice. */
  remove(item: unknown): boolean {
    const link = this.#head?.item === item ? this.#head : this.#indexed().get(item);
    if (link) this.#unlink(link);
    return link !== undefined;
  }

  /** Empties the queue, and returns what it held. */
  drain(): T[] {
    const items = [...this];
    this.#head = this.#tail = this.#index = undefined;
    this.#length = 0;
    return items;
  }

  *[Symbol.iterator](): Iterator<T> {
    for (let link = this.#head; link; link = link.next) yield link.item;
  }

  #indexed(): Map<unknown, Link<T>> {
    if (this.#index) return this.#index;
    this.#index = new Map();
    for (let link = this.#head; link; link = link.next) this.#index.set(link.item, link);
    return this.#index;
  }

  #unlink({ item, previous, next }: Link<T>): void {
    if (previous) previous.next = next;
    else this.#head = next;
    if (next) next.previous = previous;
    else this.#tail = previous;
    if (--this.#length === 0) this.#index = undefined;
    else this.#index?.delete(item);
  }
}

/** Adds an item to a queue, and creates the queue if this is its first item. Most owners never need one. */
export function withItem<T>(queue: Queue<T> | undefined, item: T): Queue<T> {
  const made = queue ?? new Queue<T>();
  made.push(item);
  return made;
}
