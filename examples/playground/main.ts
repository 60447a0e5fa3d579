/** Joins the page's controls to the session. */
import { explainHex, ladderSvg, TraceRecorder, toPcapng } from 'x25am';
import { appendTo, element, find } from './dom';
import { messageView } from './inspector';
import { Ladder } from './ladder';
import { Session, type Side } from './session';

type State = 'Starting' | 'Ready' | 'Calling' | 'Connected' | 'Clearing';

const MOST_LOG_LINES = 200;
const MOST_PASTED = 50;

const button = (id: string): HTMLButtonElement => find(`#${id}`, HTMLButtonElement);
const input = (id: string): HTMLInputElement => find(`#${id}`, HTMLInputElement);
const mode = find('#mode', HTMLSelectElement);
const status = find('#status', HTMLOutputElement);
const inspector = find('#inspector', HTMLElement);
const rungs = find('#rungs', HTMLElement);

const recorder = new TraceRecorder();
const ladder = new Ladder(rungs, (explanation) => {
  inspector.replaceChildren(messageView(explanation));
  inspector.scrollTop = 0;
});
const session = new Session({
  departed(side, record): void {
    ladder.depart(side, record);
    if (record.direction === 'sent') recorder.sink(record);
  },
  arrived(side, record): void {
    ladder.arrive(side, record);
    if (record.direction === 'received') recorder.sink(record);
  },
  completed(side, procedure, result, failed): void {
    const line = element('li', failed ? 'error' : '', element('b', '', procedure), ` ${result}`);
    appendTo(find(`#side-${side} .log`, HTMLElement), line, MOST_LOG_LINES);
  },
  ended: (): void => enter('Ready'),
});

function enter(state: State): void {
  status.value = state;
  status.className = state.toLowerCase();
  // One button with two jobs keeps the keyboard's focus.
  button('call').textContent = state === 'Connected' || state === 'Clearing' ? 'Clear call' : 'Place call';
  button('call').ariaDisabled = String(state !== 'Ready' && state !== 'Connected');
  mode.disabled = state !== 'Ready';
  for (const side of ['A', 'B']) find(`#side-${side} button`, HTMLButtonElement).disabled = state !== 'Connected';
}

async function placeOrClear(): Promise<void> {
  if (status.value === 'Ready') {
    enter('Calling');
    if (await session.call(Number(mode.value))) enter('Connected');
  } else if (status.value === 'Connected') {
    enter('Clearing');
    session.clear();
  }
}

function listenTo(side: Side): void {
  const form = find(`#side-${side} form`, HTMLFormElement);
  const q = find('[name=q]', HTMLInputElement, form);
  mode.addEventListener('change', () => {
    q.disabled = mode.value === '0';
  });
  form.addEventListener('submit', (event) => {
    event.preventDefault();
    void session.send(side, find('[name=record]', HTMLInputElement, form).value, q.checked);
  });
}

function decodePasted(text: string): void {
  try {
    const messages = explainHex(text);
    const more = messages.length > MOST_PASTED ? `And ${messages.length - MOST_PASTED} more messages.` : '';
    inspector.replaceChildren(...messages.slice(0, MOST_PASTED).map(messageView), more);
  } catch (error) {
    inspector.replaceChildren(element('p', 'error', error instanceof Error ? error.message : String(error)));
  }
}

function download(name: string, type: string, content: BlobPart): void {
  const link = element('a', '');
  link.href = URL.createObjectURL(new Blob([content], { type }));
  link.download = name;
  link.click();
  URL.revokeObjectURL(link.href);
}

listenTo('A');
listenTo('B');
button('call').addEventListener('click', placeOrClear);
input('loss').addEventListener('input', () => {
  session.setLoss(input('loss').valueAsNumber / 100);
  find('#loss-value', HTMLElement).textContent = `${input('loss').value}%`;
});
input('link').addEventListener('change', () => {
  rungs.classList.toggle('packets-only', !input('link').checked);
  rungs.scrollTop = rungs.scrollHeight;
});
const pasted = find('#hex', HTMLTextAreaElement);
pasted.addEventListener('input', () => decodePasted(pasted.value));
button('erase').addEventListener('click', () => {
  ladder.clear();
  recorder.clear();
});
button('svg').addEventListener('click', () => download('x25am.svg', 'image/svg+xml', ladderSvg(recorder)));
button('pcapng').addEventListener('click', () =>
  download('x25am.pcapng', 'application/x-pcapng', new Uint8Array(toPcapng(recorder))),
);

enter('Starting');
await session.start();
enter('Ready');
