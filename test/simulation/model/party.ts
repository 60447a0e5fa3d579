/** One application's end of a conversation, for as long as it holds that end. It judges what that application reads. */
import { type Judge, opposite, type Side } from './judge';
import { type Conversation, label, letters, type Message, type Protocol, type Stream } from './ledger';

const INVITATION_TO_CLEAR = '\x01';

/** Where the Q bit cannot be seen, the message's code tells: Set, or Invitation to Clear. */
const isX29 = (text: string, q: boolean | undefined): boolean =>
  q ?? (text[0] === '\x02' || text === INVITATION_TO_CLEAR);

/** What follows a record's text as it is written, and as it is read. */
type Endings = readonly [written: string, read: string];

const ENDINGS: Partial<Record<Protocol['name'], Record<'host' | 'terminal', Endings>>> = {
  ITI: { host: ['', '\r\n'], terminal: ['\r', ''] },
  'page mode': { host: [';', ''], terminal: ['', ''] },
  X3PAD: { host: [';', ''], terminal: ['\r', '\r'] },
};

export class Party {
  readonly name: string;
  readonly conversation: Conversation;
  /** As far as this application knows, data can flow. */
  isLive = true;
  /** Interrupts and the Q bit mean nothing to either end. */
  readonly isTransparent: boolean;
  /** ITI has sent X.29's Invitation to Clear. */
  onInvitation: (() => void) | undefined;
  readonly #isTerminalOfIti: boolean;
  readonly #endings: Endings;
  readonly #out: Stream;
  readonly #in: Stream;
  readonly #judge: Judge;
  #parts = '';
  #partsQ: boolean | undefined;
  #mayBeTorn = false;
  #mayStall = false;
  #probe: { readonly record: Message | undefined; readonly resets: number } | undefined;

  constructor(owner: string, conversation: Conversation, side: Side, judge: Judge) {
    const { protocol, streams, isPermanent, id } = conversation;
    const role = 'host' in protocol && protocol.host === side ? 'host' : 'terminal';
    this.#out = streams[side];
    this.#in = streams[opposite(side)];
    this.name = `${owner} ${isPermanent ? 'PVC' : 'call'} ${id}`;
    this.conversation = conversation;
    this.#judge = judge;
    this.isTransparent = protocol.name === 'records';
    this.#isTerminalOfIti = protocol.name === 'ITI' && role === 'terminal';
    this.#endings = ENDINGS[protocol.name]?.[role] ?? ['', ''];
    this.#in.hasNewReceiver = isPermanent;
  }

  /** What this end has written, or begun to. */
  get written(): readonly Message[] {
    return this.#out.records;
  }

  get hasHungUp(): boolean {
    return this.#out.hasHungUp;
  }

  get peerHasHungUp(): boolean {
    return this.#in.hasHungUp;
  }

  /** Whether the peer has read a record from this index on, or may be throwing records away. */
  peerTakesData(index: number): boolean {
    return this.#out.nextRecord > index || this.#out.isExcused;
  }

  /** The next record to send. It is longer than `length` if its heading is. */
  compose(length: number, q: boolean): Message {
    const { id, records } = this.#out;
    const heading = `${id}.${records.length}.${length}:`;
    const text = heading + letters(id * 131 + records.length * 17, length - heading.length);
    const record = this.#message(text, q && this.isTransparent, this.#endings);
    records.push(record);
    return record;
  }

  composeInterrupt(): Message {
    if (this.#isTerminalOfIti) {
      this.#out.hasBroken = true;
      this.#judge.count('BREAKs');
    }
    const interrupt = this.#message(`${this.#out.id}.${this.#out.interrupts.length}!`, false, ['', '']);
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
    if (this.#isTerminalOfIti && isX29(whole, q)) {
      if (whole === INVITATION_TO_CLEAR) this.onInvitation?.();
      return;
    }
    const stream = this.#in;
    // BREAK drops the output that has not left, even the rest of a line.
    const mayBeCut = this.#out.hasBroken;
    const index = find(stream.records, whole, mayBeCut);
    const record = stream.records[index];
    if (!record) {
      const ends = ({ text }: Message): boolean => (mayBeCut ? text.includes(whole) : text.endsWith(whole));
      const isTail = stream.records.slice(stream.nextRecord).some(ends);
      if (!isTail || !mayBeTorn) this.#fail(`received ${label(whole)}, which ${this.#diagnose(whole, isTail)}`);
      return;
    }
    if (index < stream.nextRecord) this.#fail(`received ${label(whole)} ${record.isDelivered ? 'twice' : 'late'}`);
    if (q !== undefined && q !== record.q) this.#fail(`received ${label(whole)} with the wrong Q bit`);
    this.#passOver(index, 'a later record arrived');
    if (whole === record.text) record.isDelivered = true;
    else record.missed = `${this.name} received only the start of ${label(record.text)}`;
    stream.nextRecord = index + 1;
    stream.isExcused = stream.hasNewReceiver = false;
    this.#judge.count('records');
  }

  interrupted(text: string): void {
    const stream = this.#in;
    const index = find(stream.interrupts, text, false);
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
    this.#mayBeTorn ||= this.#parts !== '';
    this.wasReset();
  }

  /** The application has done something that is documented to lose input: whole records, or else any part of one. */
  discarded(what: 'records' | 'parts'): void {
    this.#parts = '';
    this.#mayBeTorn ||= what === 'parts';
    this.#in.isExcused = this.#in.hasDiscarded = true;
    this.conversation.resets++;
  }

  /** The application takes in less than it is sent by design, so a confirmation proves nothing. */
  mayDiscard(): void {
    this.#in.hasDiscarded = true;
  }

  /** The application may keep a network waiting for longer than it will. */
  mayStall(): void {
    this.#mayStall = true;
  }

  pausesInRecord(): void {
    this.#out.onPause?.();
  }

  whenPeerPausesInRecord(act: () => void): void {
    this.#in.onPause = act;
  }

  showsInterrupts(): void {
    this.#in.showsInterrupts = true;
  }

  /** The application clears the call, or has the operator do so. */
  hangsUp(): void {
    this.#out.hasHungUp = true;
  }

  /** The sender knows that what has yet to arrive may not. */
  withdraws(): void {
    for (const record of this.written) if (!record.isDelivered) record.fate = 'failed';
  }

  /** The application has pressed BREAK at its PAD, which may drop what is on its way in either direction. */
  breaks(): void {
    this.withdraws();
    this.#in.hasBroken = true;
    this.conversation.resets++;
  }

  /** From now on the sender cannot tell which record an acknowledgement is for. */
  losesStep(): void {
    this.#out.hasDiscarded = this.#out.isExcused = true;
  }

  /** The application's line has been told to stop. */
  stops(): void {
    for (const record of this.written) record.isOwed ||= record.fate === 'pending' || record.fate === 'unfinished';
  }

  /** `end()` has resolved, and speaks for these records. */
  vouch(records: readonly Message[]): void {
    for (const record of records) record.isVouchedFor = record.fate === 'sent';
    this.#judge.count('successful ends');
  }

  /** Everything has been read, up to a Clear by which the far application ended the call in good order. */
  endedWell(): void {
    this.#passOver(this.#in.records.length, 'the call ended normally');
    this.#judge.count('calls read to a normal end');
  }

  /** Everything has been read, up to any other Clear from outside. */
  endedBadly(): void {
    if (this.#mayStall || this.#judge.unseenResets > 0) return;
    for (const record of this.#in.records) record.isCutOff = record.upsets === this.#judge.upsets;
  }

  /** Has `send` send one record, and another whenever a reset may have lost it. Returns whether it has arrived. */
  probe(send: () => void): boolean {
    const last = this.#probe?.record;
    if (last?.isDelivered) return true;
    const { resets } = this.conversation;
    if (this.#probe?.resets !== resets || last?.fate === 'failed' || last?.fate === 'refused') {
      const index = this.#out.records.length;
      send();
      const record = this.#out.records[index];
      this.#probe = record && { record, resets };
    }
    return false;
  }

  #message(text: string, q: boolean, [written, read]: Endings): Message {
    const { upsets } = this.#judge;
    return { text: text + read, sent: text + written, q, upsets, fate: 'pending', isDelivered: false };
  }

  #diagnose(text: string, isTail: boolean): string {
    if (isTail) return 'is the tail of a record';
    const stream = /^(\d+)\.\d+\.\d+:/.exec(text)?.[1];
    return stream && Number(stream) !== this.#in.id ? 'belongs to another call' : 'is not a whole record';
  }

  #passOver(until: number, how: string): void {
    const { records, nextRecord, isExcused, hasBroken, hasNewReceiver } = this.#in;
    for (const record of records.slice(nextRecord, until)) {
      // What a PVC dropped while nobody held it cannot be told to a reader, so the sender or the operator must hear.
      const othersWereTold = hasNewReceiver && record.upsets !== this.#judge.upsets;
      if (isExcused || hasBroken || othersWereTold) this.#judge.count('records lost and reported');
      else record.missed = `${this.name} never received ${label(record.text)}, though ${how}`;
    }
  }

  #fail(what: string): void {
    this.#judge.fail(`data: ${this.name} ${what}`);
  }
}

function find(messages: readonly Message[], text: string, mayBeCut: boolean): number {
  const index = Number.parseInt(text.slice(text.indexOf('.') + 1, 12), 10);
  const sent = messages[index]?.text;
  return sent === text || (mayBeCut && sent?.startsWith(text)) ? index : -1;
}
