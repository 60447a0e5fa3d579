/** Everything on the page is built with these, so that what a user or a peer wrote can only become text. */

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

/** Adds to a scrolling list, drops the oldest past `limit`, and follows the end unless the reader has scrolled up. */
export function appendTo(list: HTMLElement, item: HTMLElement, limit: number): void {
  const following = list.scrollHeight - list.scrollTop - list.clientHeight < 40;
  list.append(item);
  if (list.childElementCount > limit) list.firstElementChild?.remove();
  if (following) list.scrollTop = list.scrollHeight;
}
