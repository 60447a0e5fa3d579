/** The live ladder: a button for each frame, between the rails of $A, the network and $B. */
import { type Explanation, explain, type TraceRecord } from 'x25am';
import { element, FollowingList } from './dom';
import type { Side } from './session';

const MOST_DRAWN = 600;
const MOST_SAVED = 10_000;

export interface Rung {
  readonly side: Side;
  readonly record: TraceRecord;
  readonly rightwards: boolean;
  readonly kind: 'link' | 'control' | 'data';
  readonly label: string;
  /** Seconds since the first rung. */
  readonly time: string;
  isLost: boolean;
}

interface InFlight {
  readonly rung: Rung;
  readonly button: HTMLElement;
}

export class Ladder {
  readonly #list: HTMLElement;
  readonly #drawn: FollowingList;
  readonly #onSelect: (explanation: Explanation) => void;
  /** By line and direction, oldest first. */
  readonly #inFlight = new Map<string, InFlight[]>();
  #rungs: Rung[] = [];
  #start: number | undefined;

  constructor(list: HTMLElement, onSelect: (explanation: Explanation) => void) {
    this.#list = list;
    this.#drawn = new FollowingList(list, MOST_DRAWN);
    this.#onSelect = onSelect;
    list.addEventListener('keydown', (event) => this.#move(event));
  }

  /** The rungs that the filter lets through. */
  get shown(): Rung[] {
    const hidesLink = this.#list.classList.contains('packets-only');
    return this.#rungs.filter(({ kind }) => !(hidesLink && kind === 'link'));
  }

  showLinkFrames(isOn: boolean): void {
    this.#list.classList.toggle('packets-only', !isOn);
    this.#drawn.showEnd();
  }

  /** A frame is drawn as lost until it arrives, which takes no time on these lines. */
  depart(side: Side, record: TraceRecord): void {
    const explanation = explain(record.bytes, { layer: 'frame', linkModulo: record.linkModulo });
    const [frame = '', ...packet] = explanation.summary.split(' | ');
    this.#start ??= record.time;
    const rung: Rung = {
      side,
      record,
      rightwards: (side === 'A') === (record.direction === 'sent'),
      kind: explanation.packet ? (explanation.packet.type === 'data' ? 'data' : 'control') : 'link',
      label: packet.join(' | ') || frame,
      time: ((record.time - this.#start) / 1000).toFixed(3),
      isLost: true,
    };
    if (this.#rungs.push(rung) > MOST_SAVED) this.#rungs.shift();
    const button = this.#button(rung, explanation);
    this.#drawn.add(element('li', rung.kind, element('span', 'time', rung.time), button));
    const queue = this.#queue(side, record);
    if (queue.push({ rung, button }) > MOST_DRAWN) queue.shift();
  }

  arrive(side: Side, record: TraceRecord): void {
    const queue = this.#queue(side, record);
    const index = queue.findLastIndex(({ rung }) => rung.record.bytes.equals(record.bytes));
    const arrived = queue.splice(0, index + 1).at(-1);
    if (!arrived) return;
    arrived.rung.isLost = false;
    arrived.button.classList.remove('lost');
  }

  clear(): void {
    this.#list.replaceChildren();
    this.#drawn.showEnd();
    this.#rungs = [];
    this.#start = undefined;
  }

  #button({ side, record, rightwards, label }: Rung, explanation: Explanation): HTMLElement {
    const button = element(
      'button',
      `rung lost side-${side} ${rightwards ? 'right' : 'left'}`,
      element('span', 'spoken', record.direction === 'sent' ? `from $${side}: ` : `to $${side}: `),
      element('span', 'label', label),
    );
    button.title = explanation.summary;
    button.addEventListener('click', () => this.#select(button, explanation));
    // The whole ladder is one stop for the Tab key: the chosen frame, or else the latest packet.
    button.tabIndex = explanation.packet && !this.#list.querySelector('[aria-current]') ? 0 : -1;
    if (button.tabIndex === 0) this.#list.querySelector('[tabindex="0"]')?.setAttribute('tabindex', '-1');
    return button;
  }

  #queue(side: Side, { direction }: TraceRecord): InFlight[] {
    const queue = this.#inFlight.get(side + direction) ?? [];
    this.#inFlight.set(side + direction, queue);
    return queue;
  }

  #select(rung: HTMLElement, explanation: Explanation): void {
    for (const other of this.#list.querySelectorAll('[tabindex="0"]')) {
      other.setAttribute('tabindex', '-1');
      other.removeAttribute('aria-current');
    }
    rung.tabIndex = 0;
    rung.setAttribute('aria-current', 'true');
    this.#onSelect(explanation);
  }

  #move(event: KeyboardEvent): void {
    const rungs = [...this.#list.querySelectorAll('button')].filter((rung) => rung.offsetParent);
    const at = rungs.findIndex((rung) => rung.matches(':focus'));
    const targets: Record<string, number> = { ArrowUp: at - 1, ArrowDown: at + 1, Home: 0, End: rungs.length - 1 };
    const next = rungs[targets[event.key] ?? -1];
    if (!next) return;
    event.preventDefault();
    next.focus();
    next.click();
  }
}
