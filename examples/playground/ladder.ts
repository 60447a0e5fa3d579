/** The live ladder: a button for each frame, between the rails of $A, the network and $B. */
import { type Explanation, explain, type TraceRecord } from 'x25am';
import { appendTo, element } from './dom';
import type { Side } from './session';

const MOST_RUNGS = 600;

interface InFlight {
  readonly record: TraceRecord;
  readonly rung: HTMLElement;
}

export class Ladder {
  readonly #list: HTMLElement;
  readonly #onSelect: (explanation: Explanation) => void;
  /** By line and direction, oldest first. */
  readonly #inFlight = new Map<string, InFlight[]>();
  #start: number | undefined;

  constructor(list: HTMLElement, onSelect: (explanation: Explanation) => void) {
    this.#list = list;
    this.#onSelect = onSelect;
    list.addEventListener('keydown', (event) => this.#move(event));
  }

  /** A frame is drawn as lost until it arrives, which takes no time on these lines. */
  depart(side: Side, record: TraceRecord): void {
    const explanation = explain(record.bytes, { layer: 'frame', linkModulo: record.linkModulo });
    const [frame = '', ...packet] = explanation.summary.split(' | ');
    const rightwards = (side === 'A') === (record.direction === 'sent');
    const rung = element(
      'button',
      `rung lost side-${side} ${rightwards ? 'right' : 'left'}`,
      element('span', 'spoken', record.direction === 'sent' ? `from $${side}: ` : `to $${side}: `),
      element('span', 'label', packet.join(' | ') || frame),
    );
    rung.title = explanation.summary;
    rung.tabIndex = this.#list.querySelector('[aria-current]') ? -1 : 0;
    rung.addEventListener('click', () => this.#select(rung, explanation));
    // The whole ladder is one stop for the Tab key: the chosen frame, or else the latest packet.
    if (!explanation.packet) rung.tabIndex = -1;
    else if (rung.tabIndex === 0) this.#list.querySelector('[tabindex="0"]')?.setAttribute('tabindex', '-1');

    this.#start ??= record.time;
    const time = element('span', 'time', ((record.time - this.#start) / 1000).toFixed(3));
    const kind = explanation.packet ? (explanation.packet.type === 'data' ? 'data' : 'control') : 'link';
    appendTo(this.#list, element('li', kind, time, rung), MOST_RUNGS);
    const queue = this.#queue(side, record);
    if (queue.push({ record, rung }) > MOST_RUNGS) queue.shift();
  }

  arrive(side: Side, record: TraceRecord): void {
    const queue = this.#queue(side, record);
    const index = queue.findLastIndex((each) => each.record.bytes.equals(record.bytes));
    queue[index]?.rung.classList.remove('lost');
    queue.splice(0, index + 1);
  }

  clear(): void {
    this.#list.replaceChildren();
    this.#start = undefined;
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
