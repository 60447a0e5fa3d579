/** An SNA node's use of a `QllcLink`. The caller is the primary. */
import { type Circuit, QllcLink } from 'x25am';
import type { Side } from '../model/judge';
import type { Party } from '../model/party';
import { ON_PURPOSE, type World } from '../world';
import type { CircuitAction, User } from './line-circuit';
import { bytesOf, recordLength } from './site';

/** Longer than any silence, so that a command is never repeated. SDLC's rules cannot tell two answers apart. */
const PATIENT = 600_000;

export class QllcUser implements User {
  readonly party: Party;
  readonly #world: World;
  readonly #link: QllcLink;
  #isReading = false;
  #isStalled = false;
  #isOpening = false;
  #hasReadClose = false;
  #tests = 0;

  constructor(world: World, circuit: Circuit, party: Party, side: Side) {
    this.#world = world;
    this.party = party;
    this.#link = new QllcLink(circuit, {
      role: side === 0 ? 'primary' : 'secondary',
      xid: (field) => Buffer.concat([field, field]),
      timeout: world.dice.of(30_000, PATIENT),
      retries: 0,
    });
    this.#link.on('open', () => {
      world.count('QLLC links opened');
      this.#read();
      world.react();
    });
    this.#link.on('close', (reason) => {
      // A closed link drops data, so a fault tells the sender that what was on its way is in doubt.
      if (reason) party.withdraws();
      world.react();
    });
    this.#link.on('error', (error) => world.reported(party.name, error));
    const done = (): void => {
      party.isLive = false;
      if (party.conversation.isPermanent) party.discarded('records');
    };
    world.track(`${party.name} closed`, circuit.closed, { mayWait: true, done });
    this.#open();
  }

  act(action: CircuitAction): void {
    const world = this.#world;
    const link = this.#link;
    const { name } = this.party;
    if (action === 'clear') this.clear();
    else if (action === 'reset') world.track(`${name} reset`, link.circuit.reset());
    else if (action === 'interrupt' || action === 'dawdle') this.#ask(action === 'dawdle' ? 'xid' : 'test');
    else if (action === 'stall' || action === 'pause') {
      this.#isStalled = !this.#isStalled;
      this.#read();
    } else if (link.state === 'closed') this.#open();
    else if (action === 'end') world.track(`${name} QLLC close`, link.close());
    else for (let left = world.dice.of(1, 1, 4); left > 0; left--) this.#send();
  }

  clear(): void {
    if (this.party.conversation.isPermanent) return;
    this.party.hangsUp();
    this.#world.track(`${this.party.name} clear`, this.#link.circuit.clear());
  }

  recover(): void {
    this.#isStalled = false;
    this.#open();
    this.#read();
  }

  probe(): boolean {
    return this.#link.state === 'open' && this.party.probe(() => this.#send());
  }

  #open(): void {
    const link = this.#link;
    if (this.#isOpening || link.role === 'secondary' || link.state !== 'closed' || !link.circuit.isOpen) return;
    const over = (): void => {
      this.#isOpening = false;
    };
    this.#isOpening = true;
    this.#world.track(`${this.party.name} QLLC open`, link.open(), { done: over, failed: over });
  }

  #ask(command: 'xid' | 'test'): void {
    const world = this.#world;
    const field = `${this.party.name} ${++this.#tests}`;
    world.track(`${this.party.name} QLLC ${command}`, this.#link[command](bytesOf(field)), {
      done: (answer) => {
        world.count('QLLC answers');
        const expected = command === 'xid' ? field + field : field;
        if (String(answer) !== expected) world.fail(`result: ${command} of "${field}" was answered with "${answer}"`);
      },
    });
  }

  #send(): void {
    const world = this.#world;
    const link = this.#link;
    const record = this.party.compose(recordLength(world, link.circuit.sending.packetSize), false);
    const sending = link.send(bytesOf(record.sent), { signal: world.signal(0.08) });
    world.track(`${this.party.name} QLLC send ${record.text.slice(0, 12)}`, sending, {
      done: () => {
        if (record.fate === 'pending') record.fate = 'sent';
      },
      failed: (error) => {
        record.fate = error === ON_PURPOSE ? 'failed' : 'refused';
      },
    });
  }

  /** Reads up to where the link closed. What was on its way then is dropped, as the close has told this reader. */
  #read(): void {
    if (this.#isReading || this.#isStalled) return;
    const world = this.#world;
    const { party } = this;
    const next = (message: Buffer | null): void => {
      // A PVC may have a new station by now, which has read later messages.
      if (!party.isLive && party.conversation.isPermanent) return;
      this.#isReading = false;
      if (message) {
        world.count('QLLC messages');
        party.received(message.toString('latin1'), false, false);
      } else if (this.#link.state !== 'closed' || !this.#hasReadClose) party.wasReset();
      this.#hasReadClose = !message;
      if (message || this.#link.state === 'open') this.#read();
    };
    this.#isReading = true;
    world.track(`${party.name} QLLC receive`, this.#link.receive(), {
      mayWait: true,
      done: next,
      failed: () => next(null),
    });
  }
}
