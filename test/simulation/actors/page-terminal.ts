/** A 6530 in page mode on a `Circuit`, written from the manual (2-14 to 2-19). Now and then it answers badly. */
import { type Circuit, X25Error } from 'x25am';
import type { Party } from '../model/party';
import type { World } from '../world';
import type { CircuitAction, User } from './line-circuit';
import { bytesOf } from './site';

const [SOH, STX, ETX, ENQ, ACK, NAK] = ['\x01', '\x02', '\x03', '\x05', '\x06', '\x15'];
const INVITATION_TO_CLEAR = '\x01';
const ANSWERS = { ack: 20, nak: 2, nothing: 0.5 };

/** What the host writes to ask for the screen. */
export const READ_BUFFER = '\x1b<';

/** Ends each record of the host's, since blocks do not show where a WRITE ends. */
export const END_OF_PAGE = ';';

const lrcOf = (text: string): string => String.fromCharCode(bytesOf(text).reduce((lrc, byte) => lrc ^ byte, 0));

export class PageTerminal implements User {
  readonly party: Party;
  readonly #world: World;
  readonly #circuit: Circuit;
  #input = '';
  #page = '';
  /** The latest block that it has taken. X.25 loses no answer, so a copy of that block needs none. */
  #lastBlock = '';
  /** Its own latest block, until the host has taken it. */
  #unacknowledged: string | undefined;
  #firstProbe: number | undefined;
  #resetsHeard = 0;
  #isAsked = false;
  #isReading = false;
  #isStalled = false;

  constructor(world: World, circuit: Circuit, party: Party) {
    this.#world = world;
    this.#circuit = circuit;
    this.party = party;
    const done = (): void => {
      party.isLive = false;
    };
    world.track(`${party.name} closed`, circuit.closed, { mayWait: true, done });
    this.#read();
  }

  act(action: CircuitAction): void {
    if (action === 'clear' || action === 'end') this.clear();
    else if (action === 'reset') this.#world.track(`${this.party.name} reset`, this.#circuit.reset());
    else if (action === 'stall') {
      this.#isStalled = !this.#isStalled;
      this.#read();
    } else this.#pressKey();
  }

  clear(): void {
    this.party.hangsUp();
    this.#world.track(`${this.party.name} clear`, this.#circuit.clear());
  }

  recover(): void {
    this.#isStalled = false;
    this.#read();
  }

  probe(): boolean {
    const { written } = this.party;
    this.#firstProbe ??= written.length;
    if (written.slice(this.#firstProbe).some(({ isDelivered }) => isDelivered)) return true;
    // The host's READ may still be waiting, if the last key passed for the answer to a question.
    this.#isAsked ||= written.length > 0;
    this.#pressKey();
    return false;
  }

  #pressKey(): void {
    // A reset that it has yet to read would make it forget this block, and take the answer for a later one's.
    const isBehind = this.#resetsHeard !== this.#circuit.stats.resets;
    if (!this.#isAsked || this.#unacknowledged !== undefined || isBehind) return;
    this.#isAsked = false;
    this.#sendRecord(SOH);
  }

  /** The host keeps a record only if a request still waits for it, so it promises nothing. */
  #sendRecord(start: string): void {
    const record = this.party.compose(this.#world.dice.int(8, 50), false);
    record.fate = 'unpromised';
    this.#unacknowledged = start + record.sent + ETX;
    this.#sendBlock(this.#unacknowledged, this.#world.phase === 'storm' && this.#world.dice.chance(0.1));
  }

  #sendBlock(block: string, isGarbled = false): void {
    this.#send(block + lrcOf(block.slice(isGarbled ? 0 : 1)));
  }

  #send(text: string): void {
    this.#world.track(`${this.party.name} terminal sends`, this.#circuit.send(bytesOf(text)));
  }

  #read(): void {
    if (this.#isReading || this.#isStalled) return;
    const next = (): void => {
      this.#isReading = false;
      this.#read();
    };
    this.#isReading = true;
    this.#world.track(`${this.party.name} receive`, this.#circuit.receive(), {
      mayWait: true,
      done: (record) => {
        if (!record) return;
        const text = record.data.toString('latin1');
        if (!record.q) this.#take(text);
        else if (text === INVITATION_TO_CLEAR) this.clear();
        next();
      },
      failed: (error) => {
        if (!(error instanceof X25Error && error.code === 'X25_RESET')) return;
        this.#input = this.#page = this.#lastBlock = '';
        this.#unacknowledged = undefined;
        this.#isAsked = false;
        this.#resetsHeard = this.#circuit.stats.resets;
        this.party.wasReset();
        next();
      },
    });
  }

  #take(text: string): void {
    this.#input += text;
    while (this.#input !== '') {
      const [first] = this.#input;
      const length = first === SOH || first === STX ? this.#input.indexOf(ETX) + 2 : 1;
      if (length > this.#input.length || (length === 1 && (first === SOH || first === STX))) return;
      const unit = this.#input.slice(0, length);
      this.#input = this.#input.slice(length);
      if (length > 1) this.#takeBlock(unit);
      else if (unit === ENQ) this.#isAsked = true;
      else if (unit === ACK) this.#unacknowledged = undefined;
      else if (unit === NAK && this.#unacknowledged) this.#sendBlock(this.#unacknowledged);
    }
  }

  #takeBlock(block: string): void {
    const world = this.#world;
    if (lrcOf(block.slice(1)) !== '\0') world.fail(`data: ${this.party.name} was sent a block with a wrong LRC`);
    const text = block.startsWith(STX) ? block.slice(2, -2) : '';
    // A function key that crosses the question passes for its answer.
    const isCrossed = text === READ_BUFFER && this.#unacknowledged !== undefined;
    if (isCrossed || block === this.#lastBlock) return;
    const answer = world.phase === 'storm' ? world.dice.weighted(ANSWERS) : 'ack';
    world.count(`blocks answered with ${answer}`);
    if (answer === 'nak') this.#send(NAK);
    if (answer !== 'ack') return;
    // A mode sequence has no number, so one cannot be told from the next.
    this.#lastBlock = block.startsWith(STX) ? block : '';
    if (text === READ_BUFFER) {
      this.#sendRecord(`${STX}0`);
      return;
    }
    // A WRITE that fails may have shown its first blocks.
    this.#page = /^\d+\.\d+\.\d+:/.test(text) ? text : this.#page + text;
    if (text.endsWith(END_OF_PAGE)) this.party.received(this.#page.slice(0, -1), false, false);
    this.#send(ACK);
  }
}
