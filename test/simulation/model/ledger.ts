/**
 * What the applications sent, and what became of it. A record says whose it is: `stream.sequence.length:` and then
 * letters that depend on all three. It is compared byte for byte with what was sent.
 */
import type { Judge, Side } from './judge';

/**
 * What the sender has been told. `'confirmed'`: that the far application has it. `'failed'`: that it may or may not
 * arrive. `'refused'`: that its last packet never left. `'unfinished'`: nothing, as it has written only the start.
 * `'unpromised'`: nothing, as its protocol lets the receiver pass it over.
 */
export type Fate = 'unfinished' | 'pending' | 'sent' | 'confirmed' | 'failed' | 'refused' | 'unpromised';

export interface Message {
  /** What the receiver should see. */
  readonly text: string;
  /** What the sender writes. It differs only by a line's end, which ITI and a PAD add and take off. */
  readonly sent: string;
  readonly q: boolean;
  /** The judge's count when it was written. */
  readonly upsets: number;
  fate: Fate;
  isDelivered: boolean;
  /** How it was passed over, or cut short, while the receiver knew of no loss. */
  missed?: string;
  /** The receiver read on to an abnormal end without getting it, though nothing had happened to excuse that. */
  isCutOff?: boolean;
  /** The sender's `end()` resolved after it. */
  isVouchedFor?: boolean;
  /** It was still to be sent when its line was told to stop. */
  isOwed?: boolean;
}

/** One direction of one call or PVC. */
export class Stream {
  readonly id: number;
  readonly records: Message[] = [];
  readonly interrupts: Message[] = [];
  nextRecord = 0;
  nextInterrupt = 0;
  /** Since its last whole record, the receiver has been told that data may be lost. */
  isExcused = false;
  /** The receiver has come to a PVC, and has yet to read a record. */
  hasNewReceiver = false;
  /** The receiver has thrown away what it was given, or may have. */
  hasDiscarded = false;
  /** The receiver is given every interrupt that it confirms. */
  showsInterrupts = false;
  /** The terminal has pressed BREAK, which throws away what was typed, with or without a READ to report it. */
  hasBroken = false;
  /** The sender has chosen to end the call, whatever it had yet to send or read. */
  hasHungUp = false;
  /** Lets the receiver choose the worst moment to act: its sender has stopped in the middle of a record. */
  onPause: (() => void) | undefined;

  constructor(id: number) {
    this.id = id;
  }
}

/** What the applications at the two ends have agreed to do. */
export type Protocol =
  | { readonly name: 'records' | 'QLLC' }
  /** `host` is the ITI subdevice, or what X3PAD has called. The other end is the terminal. */
  | { readonly name: 'ITI' | 'page mode' | 'X3PAD'; readonly host: Side };

export interface Conversation {
  readonly id: number;
  readonly streams: readonly [Stream, Stream];
  readonly isPermanent: boolean;
  readonly protocol: Protocol;
  /** What its Call carries. It begins with X.29's protocol id, as a PAD's does, and ends with the id. */
  readonly userData: Buffer;
  readonly fastSelect: boolean | 'restricted';
  isOffered: boolean;
  /** Resets that either end has heard of. */
  resets: number;
}

/** Letters with no short period, so that a packet out of place shows. */
const LETTERS = Array.from({ length: 8192 }, (_, i) => String.fromCharCode(97 + (((i * i * 31) % 8191) % 26))).join('');

export const letters = (from: number, length: number): string =>
  LETTERS.slice(from % 1024, (from % 1024) + Math.max(0, length));

export const label = (text: string): string => `"${text.slice(0, 24)}" (${text.length} bytes)`;

/** The diagnostic of a Clear that carries the reply to a fast select call. */
export const REPLIED = 241;

/** What the called end puts in its answer to a fast select call. */
export const replyTo = ({ id }: Conversation): string => `${id}?${letters(id, (id * 37) % 124)}`;

export class Ledger {
  readonly #judge: Judge;
  readonly #conversations: Conversation[] = [];

  constructor(judge: Judge) {
    this.#judge = judge;
  }

  begin(protocol: Protocol, isPermanent = false, fastSelect: Conversation['fastSelect'] = false): Conversation {
    const id = this.#conversations.length;
    const streams = [new Stream(2 * id), new Stream(2 * id + 1)] as const;
    const request = Buffer.from(fastSelect ? letters(id, (id * 61) % 123) : '');
    const userData = Buffer.of(1, 0, 0, 0, ...request, id >> 8, id & 0xff);
    const conversation = { id, streams, isPermanent, protocol, userData, fastSelect, isOffered: false, resets: 0 };
    this.#conversations.push(conversation);
    return conversation;
  }

  /** The conversation of an incoming call. `bytes` end with the call's user data. */
  offered(owner: string, bytes: Buffer): Conversation | undefined {
    const conversation = bytes.length < 2 ? undefined : this.#conversations[bytes.readUInt16BE(bytes.length - 2)];
    const request = conversation?.userData.subarray(4);
    if (!request?.equals(bytes.subarray(-request.length)) || conversation?.isOffered !== false) {
      this.#judge.fail(`data: ${owner} was offered a call that nobody placed, or the same call twice`);
      return undefined;
    }
    conversation.isOffered = true;
    return conversation;
  }

  /** As `offered`, for a call that names its conversation by number. */
  offeredById(owner: string, id: number): Conversation | undefined {
    return this.offered(owner, this.#conversations[id]?.userData ?? Buffer.alloc(0));
  }

  /** A fast select call has been accepted, or cleared with `REPLIED`. `bytes` end with that packet's user data. */
  answered(owner: string, conversation: Conversation, bytes: Buffer | undefined): void {
    if (!conversation.fastSelect) return;
    this.#judge.count('fast select replies');
    if (!bytes?.toString('latin1').endsWith(replyTo(conversation))) {
      this.#judge.fail(`data: ${owner} did not get the reply to its fast select call ${conversation.id}`);
    }
  }

  /** The judgements that have to wait until every request has settled. */
  close(): void {
    for (const stream of this.#conversations.flatMap(({ streams }) => streams)) {
      const { records, interrupts, showsInterrupts } = stream;
      for (const message of showsInterrupts ? [...records, ...interrupts] : records) {
        const untruth = untruthAbout(message, stream);
        if (untruth) this.#judge.fail(untruth);
      }
    }
  }
}

function untruthAbout(message: Message, { hasDiscarded, hasHungUp }: Stream): string | undefined {
  const { text, fate, missed, isDelivered } = message;
  const neverLeft = fate === 'refused' || fate === 'unfinished';
  if (missed && !neverLeft && fate !== 'failed' && fate !== 'unpromised')
    return `data: ${missed}, and no loss was reported`;
  if (missed && neverLeft && message.isOwed && !hasHungUp) return `result: ${missed}, after a stop() that cut it off`;
  if (isDelivered && neverLeft) return `result: the write of ${label(text)} failed, and yet it was delivered whole`;
  if (isDelivered || hasDiscarded) return undefined;
  if (fate === 'confirmed') return `result: ${label(text)} was confirmed to its sender, and never delivered`;
  if (message.isVouchedFor && message.isCutOff) return `result: end() resolved, and ${label(text)} was never delivered`;
  return undefined;
}
