/**
 * What the applications sent and what they received. A record says whose it is: `stream.sequence.length:` and then
 * letters that depend on all three. It is compared byte for byte with what was sent.
 */
import { type Judge, opposite, type Side } from './judge';

export interface Message {
  /** What the receiver should see. */
  readonly text: string;
  /** What the sender writes. It differs only by a line's end, which ITI adds to output and takes off input. */
  readonly sent: string;
  readonly q: boolean;
  /** `'confirmed'`: the sender was told that the far application has it. `'failed'`: that it may not arrive. */
  fate: 'pending' | 'sent' | 'confirmed' | 'failed';
  isDelivered: boolean;
  /** How it was passed over, or cut short, while the receiver knew of no loss. Only a failed message may be. */
  missed: string | undefined;
}

/** One direction of one call or PVC. */
class Stream {
  readonly id: number;
  readonly records: Message[] = [];
  readonly interrupts: Message[] = [];
  nextRecord = 0;
  nextInterrupt = 0;
  /** Since its last whole record, the receiver has been told that data may be lost. */
  isExcused = false;
  /** The receiver has thrown away what it was given, or may have. */
  hasDiscarded = false;
  /** The receiver is given every interrupt that it confirms. */
  showsInterrupts = false;
  /** The terminal has pressed BREAK, which throws away what was typed, with or without a READ to report it. */
  hasBroken = false;

  constructor(id: number) {
    this.id = id;
  }
}

export interface Conversation {
  readonly id: number;
  readonly streams: readonly [Stream, Stream];
  readonly isPermanent: boolean;
  /** The end that is an ITI subdevice, if one is. The other end then plays a terminal and its PAD. */
  readonly itiSide: Side | undefined;
  isOffered: boolean;
  /** Resets that either end has heard of. */
  resets: number;
}

/** Letters with no short period, so that a packet out of place shows. */
const LETTERS = Array.from({ length: 8192 }, (_, i) => String.fromCharCode(97 + (((i * i * 31) % 8191) % 26))).join('');

const newMessage = (text: string, q: boolean, sent = text): Message => ({
  text,
  sent,
  q,
  fate: 'pending',
  isDelivered: false,
  missed: undefined,
});

const INVITATION_TO_CLEAR = '\x01';

/** Where the Q bit cannot be seen, the message's code tells: Set, or Invitation to Clear. */
const isX29 = (text: string, q: boolean | undefined): boolean =>
  q ?? (text[0] === '\x02' || text === INVITATION_TO_CLEAR);

const label = (text: string): string => `"${text.slice(0, 24)}" (${text.length} bytes)`;

/** One application's end of a conversation, for as long as it holds that end. */
export class Party {
  readonly name: string;
  readonly conversation: Conversation;
  /** As far as this application knows, data can flow. */
  isLive = true;
  /** Neither end is ITI, to which interrupts and the Q bit mean something. */
  readonly isTransparent: boolean;
  /** ITI has sent X.29's Invitation to Clear. */
  onInvitation: (() => void) | undefined;
  readonly #isTerminal: boolean;
  readonly #out: Stream;
  readonly #in: Stream;
  readonly #judge: Judge;
  #parts = '';
  #partsQ: boolean | undefined;
  #mayBeTorn = false;
  #probe: { readonly record: Message | undefined; readonly resets: number } | undefined;

  constructor(owner: string, conversation: Conversation, side: Side, judge: Judge) {
    this.#out = conversation.streams[side];
    this.#in = conversation.streams[opposite(side)];
    this.name = `${owner} ${conversation.isPermanent ? 'PVC' : 'call'} ${conversation.id}`;
    this.conversation = conversation;
    this.#judge = judge;
    this.isTransparent = conversation.itiSide === undefined;
    this.#isTerminal = conversation.itiSide === opposite(side);
    // A PVC has had a life before this application came to it.
    if (conversation.isPermanent) this.#in.isExcused = true;
  }

  /** The next record to send. It is longer than `length` if its heading is. */
  compose(length: number, q: boolean): Message {
    const { id, records } = this.#out;
    const heading = `${id}.${records.length}.${length}:`;
    const from = (id * 131 + records.length * 17) % 1024;
    const text = heading + LETTERS.slice(from, from + Math.max(0, length - heading.length));
    let record = newMessage(text, q);
    if (this.#isTerminal) record = newMessage(text, false, `${text}\r`);
    else if (!this.isTransparent) record = newMessage(`${text}\r\n`, false, text);
    records.push(record);
    return record;
  }

  composeInterrupt(): Message {
    if (this.#isTerminal) {
      this.#out.hasBroken = true;
      this.#judge.count('BREAKs');
    }
    const interrupt = newMessage(`${this.#out.id}.${this.#out.interrupts.length}!`, false);
    this.#out.interrupts.push(interrupt);
    return interrupt;
  }

  /** Takes a record, or with `more` a part of one. `q` is undefined where the reader cannot see it. */
  received(text: string, q: boolean | undefined, more: boolean): void {
    if (this.#parts !== '' && q !== this.#partsQ) this.#fail('saw the Q bit change inside a record');
    this.#parts += text;
    this.#partsQ = q;
    if (more) return;
    const whole = this.#parts;
    const mayBeTorn = this.#mayBeTorn || this.#in.hasBroken;
    this.#parts = '';
    this.#mayBeTorn = false;
    if (this.#isTerminal && isX29(whole, q)) {
      if (whole === INVITATION_TO_CLEAR) this.onInvitation?.();
      return;
    }
    const stream = this.#in;
    const index = this.#find(stream.records, whole, this.#isTerminal);
    const record = stream.records[index];
    if (!record) {
      const ends = ({ text }: Message): boolean => (this.#isTerminal ? text.includes(whole) : text.endsWith(whole));
      const isTail = mayBeTorn && stream.records.slice(stream.nextRecord).some(ends);
      if (!isTail) this.#fail(`received ${label(whole)}, which ${this.#diagnose(whole)}`);
      return;
    }
    if (index < stream.nextRecord) this.#fail(`received ${label(whole)} ${record.isDelivered ? 'twice' : 'late'}`);
    if (q !== undefined && q !== record.q) this.#fail(`received ${label(whole)} with the wrong Q bit`);
    this.#passOver(index, 'a later record arrived');
    if (whole !== record.text) record.missed = `${this.name} received only the start of ${label(record.text)}`;
    record.isDelivered = true;
    stream.nextRecord = index + 1;
    stream.isExcused = false;
    this.#judge.count('records');
  }

  interrupted(text: string): void {
    const stream = this.#in;
    const index = this.#find(stream.interrupts, text);
    const interrupt = stream.interrupts[index];
    if (!interrupt || index < stream.nextInterrupt) this.#fail(`got the interrupt ${label(text)} out of turn`);
    else interrupt.isDelivered = true;
    stream.nextInterrupt = index + 1;
    this.#judge.count('interrupts');
  }

  /** A read has reported a reset. */
  wasReset(): void {
    this.#parts = '';
    this.#in.isExcused = true;
    this.conversation.resets++;
    this.#judge.count('resets');
  }

  /** A READ has been refused by a line that is stopping. An earlier one may yet get the rest of a record. */
  wasStopped(): void {
    this.wasReset();
    this.#mayBeTorn = true;
  }

  /** The application has done something that is documented to lose input, such as cancelling a READ. */
  discarded(): void {
    this.#parts = '';
    this.#mayBeTorn = this.#in.isExcused = this.#in.hasDiscarded = true;
    this.conversation.resets++;
  }

  /** The application takes in less than it is sent by design, so a confirmation proves nothing. */
  mayDiscard(): void {
    this.#in.hasDiscarded = true;
  }

  showsInterrupts(): void {
    this.#in.showsInterrupts = true;
  }

  /** Everything has been read, up to a Clear by which the far application ended the call in good order. */
  endedWell(): void {
    this.#passOver(this.#in.records.length, 'the call ended normally');
    this.#judge.count('calls read to a normal end');
  }

  /** Has `send` send one record, and another whenever a reset may have lost it. Returns whether it has arrived. */
  probe(send: () => void): boolean {
    if (this.#probe?.record?.isDelivered) return true;
    const { resets } = this.conversation;
    if (this.#probe?.resets !== resets || this.#probe.record?.fate === 'failed') {
      const index = this.#out.records.length;
      send();
      const record = this.#out.records[index];
      this.#probe = record && { record, resets };
    }
    return false;
  }

  /** ITI's output is text, so a WRITE that fails may stop part of the way through. */
  #find(messages: readonly Message[], text: string, mayBeCut = false): number {
    const index = Number.parseInt(text.slice(text.indexOf('.') + 1, 12), 10);
    const sent = messages[index]?.text;
    return sent === text || (mayBeCut && sent?.startsWith(text)) ? index : -1;
  }

  #diagnose(text: string): string {
    const stream = /^(\d+)\.\d+\.\d+:/.exec(text)?.[1];
    return stream && Number(stream) !== this.#in.id ? 'belongs to another call' : 'is not a whole record';
  }

  #passOver(until: number, how: string): void {
    const stream = this.#in;
    for (const record of stream.records.slice(stream.nextRecord, until)) {
      if (stream.isExcused || stream.hasBroken) this.#judge.count('records lost and reported');
      else record.missed = `${this.name} never received ${label(record.text)}, though ${how}`;
    }
  }

  #fail(what: string): void {
    this.#judge.fail(`data: ${this.name} ${what}`);
  }
}

export class Ledger {
  readonly #judge: Judge;
  readonly #conversations: Conversation[] = [];

  constructor(judge: Judge) {
    this.#judge = judge;
  }

  begin(isPermanent: boolean, itiSide: Side | undefined): Conversation {
    const id = this.#conversations.length;
    const streams = [new Stream(2 * id), new Stream(2 * id + 1)] as const;
    const conversation = { id, streams, isPermanent, itiSide, isOffered: false, resets: 0 };
    this.#conversations.push(conversation);
    return conversation;
  }

  /** The call user data that names a conversation. It begins with X.29's protocol id, as a PAD's does. */
  static userData({ id }: Conversation): Buffer {
    return Buffer.of(1, 0, 0, 0, id >> 8, id & 0xff);
  }

  /** The conversation that an incoming call names. */
  offered(owner: string, userData: Uint8Array): Conversation | undefined {
    const conversation =
      userData.length < 2 ? undefined : this.#conversations[Buffer.from(userData).readUInt16BE(userData.length - 2)];
    if (!conversation || conversation.isOffered || conversation.isPermanent) {
      this.#judge.fail(`data: ${owner} was offered a call that nobody placed, or the same call twice`);
      return undefined;
    }
    conversation.isOffered = true;
    return conversation;
  }

  /** The judgements that have to wait until every request has settled. */
  close(): void {
    for (const stream of this.#conversations.flatMap(({ streams }) => streams)) {
      const { records, interrupts, hasDiscarded, showsInterrupts } = stream;
      for (const { text, fate, missed, isDelivered } of showsInterrupts ? [...records, ...interrupts] : records) {
        if (missed && fate !== 'failed') this.#judge.fail(`data: ${missed}, and no loss was reported`);
        if (fate === 'confirmed' && !isDelivered && !hasDiscarded) {
          this.#judge.fail(`data: ${label(text)} was confirmed to its sender, and never delivered`);
        }
      }
    }
  }
}
