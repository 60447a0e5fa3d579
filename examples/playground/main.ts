/** Joins the page's controls to the session. */
import { explainHex, toPcapng } from 'x25am';
import { element, FollowingList, find } from './dom';
import { messageView } from './inspector';
import { Ladder } from './ladder';
import { type Observer, Session, type Side } from './session';
import { ladderFile } from './svg';

type State = 'Starting' | 'Ready' | 'Calling' | 'Connected' | 'Clearing';

const MOST_LOG_LINES = 200;
const MOST_PASTED = 50;

const button = (id: string): HTMLButtonElement => find(`#${id}`, HTMLButtonElement);
const input = (id: string): HTMLInputElement => find(`#${id}`, HTMLInputElement);
const mode = find('#mode', HTMLSelectElement);
const status = find('#status', HTMLOutputElement);
const inspector = find('#inspector', HTMLElement);

const logOf = (side: Side): FollowingList => new FollowingList(find(`#side-${side} .log`, HTMLElement), MOST_LOG_LINES);
const logs = { A: logOf('A'), B: logOf('B') };

const ladder = new Ladder(find('#rungs', HTMLElement), (explanation) => {
  inspector.replaceChildren(messageView(explanation));
  inspector.scrollTop = 0;
  // On a narrow screen the explanation lies below the ladder, and the two together just fit.
  if (inspector.getBoundingClientRect().bottom > innerHeight) find('.ladder', HTMLElement).scrollIntoView();
});
const observer: Observer = {
  departed: (side, record): void => ladder.depart(side, record),
  arrived: (side, record): void => ladder.arrive(side, record),
  completed(side, procedure, result, failed): void {
    logs[side].add(element('li', failed ? 'error' : '', element('b', '', procedure), ` ${result}`));
  },
  ended: (): void => enter('Ready'),
};
let session = new Session(observer);

/** One button with several jobs keeps the keyboard's focus. */
const CALL_BUTTON: Record<State, string> = {
  Starting: 'Place call',
  Ready: 'Place call',
  Calling: 'Cancel',
  Connected: 'Clear call',
  Clearing: 'Cancel',
};

function enter(state: State): void {
  status.value = state;
  status.className = state.toLowerCase();
  button('call').textContent = CALL_BUTTON[state];
  button('call').ariaDisabled = String(state === 'Starting');
  mode.disabled = state !== 'Ready';
  for (const side of ['A', 'B']) find(`#side-${side} button`, HTMLButtonElement).disabled = state !== 'Connected';
}

function setLoss(): void {
  if (status.value !== 'Starting') session.setLoss(input('loss').valueAsNumber / 100);
  find('#loss-value', HTMLElement).textContent = `${input('loss').value}%`;
}

/** The lines come up without loss, so that the page is ready at once. */
async function start(): Promise<void> {
  enter('Starting');
  await session.start();
  enter('Ready');
  setLoss();
}

async function pressCall({ detail: clicks }: MouseEvent): Promise<void> {
  // The second half of a double click would undo the first.
  if (clicks > 1 || status.value === 'Starting') return;
  if (status.value === 'Ready') {
    enter('Calling');
    if (await session.call(Number(mode.value))) enter('Connected');
  } else if (status.value === 'Connected') {
    enter('Clearing');
    session.clear();
  } else {
    void session.abandon();
    session = new Session(observer);
    await start();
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
button('call').addEventListener('click', pressCall);
input('loss').addEventListener('input', setLoss);
input('link').addEventListener('change', () => ladder.showLinkFrames(input('link').checked));
const pasted = find('#hex', HTMLTextAreaElement);
pasted.addEventListener('input', () => decodePasted(pasted.value));
button('erase').addEventListener('click', () => ladder.clear());
button('svg').addEventListener('click', () => download('x25am.svg', 'image/svg+xml', ladderFile(ladder.shown)));
button('pcapng').addEventListener('click', () => {
  // A capture has no mark for a lost frame, so those go on an interface of their own.
  const records = ladder.shown.map(({ record, isLost }) =>
    isLost ? { ...record, name: `${record.name} lost` } : record,
  );
  download('x25am.pcapng', 'application/x-pcapng', new Uint8Array(toPcapng(records)));
});

await start();
