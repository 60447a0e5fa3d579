/** Everything on the page is built with these, so that what a user or a peer wrote can only become text. */

/** In pixels. */
const NEAR_END = 40;

export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className: string,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

export function find<T extends Element>(selector: string, type: new () => T, within: ParentNode = document): T {
  const found = within.querySelector(selector);
  if (found instanceof type) return found;
  throw new Error(`the page has no ${selector}`);
}

/** A scrolling list that drops its oldest items past a limit, and follows its end until the reader scrolls up. */
export class FollowingList {
  readonly #list: HTMLElement;
  readonly #limit: number;
  #isFollowing = true;
  #top = 0;

  constructor(list: HTMLElement, limit: number) {
    this.#list = list;
    this.#limit = limit;
    // The end also moves out of sight when the list shrinks or its lines wrap, so only a move upwards stops it.
    list.addEventListener('scroll', () => {
      const isAtEnd = list.scrollHeight - list.scrollTop - list.clientHeight < NEAR_END;
      this.#isFollowing = isAtEnd || (this.#isFollowing && list.scrollTop >= this.#top);
      this.#top = list.scrollTop;
    });
    new ResizeObserver(() => this.#follow()).observe(list);
  }

  add(item: HTMLElement): void {
    this.#list.append(item);
    if (this.#list.childElementCount > this.#limit) this.#list.firstElementChild?.remove();
    this.#follow();
  }

  showEnd(): void {
    this.#isFollowing = true;
    this.#follow();
  }

  #follow(): void {
    if (!this.#isFollowing) return;
    this.#list.scrollTop = this.#list.scrollHeight;
    this.#top = this.#list.scrollTop;
  }
}
