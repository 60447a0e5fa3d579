/** Joins the terminal's blocks into one message, answering each with ACK or NAK. */
import { Buffer } from 'buffer';
import { ByteCollector } from '../../base/bytes';
import type { Timer } from '../../base/clock';
import { ACK, EOT, NAK, SOH, STX } from '../../pad/characters';
import { type Failure, failure } from '../basics/errors';
import { type Block, BlockParser, blockSizeOf, FRAMING_LENGTH } from './blocks';
import type { Output } from './output';
import type { ItiState } from './state';

export interface Message {
  /** At most MAXIOSIZE bytes, which is all that a read can take. */
  readonly data: Buffer;
  readonly dropped: number;
}

export interface ReceiverOwner {
  /** A message has begun. `received` will follow, unless the receiver is stopped. */
  begun(): void;
  received(outcome: Message | Failure): void;
  /** A character outside any block. */
  control(byte: number): void;
  afterTimeout(): void;
}

export class BlockReceiver {
  /** A message has begun and not yet ended. */
  isBusy = false;

  readonly #state: ItiState;
  readonly #output: Output;
  readonly #owner: ReceiverOwner;
  readonly #timer: Timer;
  readonly #kept = new ByteCollector();
  #parser: BlockParser | undefined;
  #length = 0;
  #lastSequence: number | undefined;
  /** Failed attempts at the present block. */
  #failures = 0;
  /** NAKs for the present block that the terminal has yet to answer. */
  #naksUnanswered = 0;
  /** A slow terminal answers every NAK that was repeated after a timeout, so copies may follow the block just taken. */
  #copies: { readonly of: Block; left: number } | undefined;

  constructor(state: ItiState, output: Output, owner: ReceiverOwner) {
    this.#state = state;
    this.#output = output;
    this.#owner = owner;
    this.#timer = state.clock.timer(() => {
      this.#timedOut();
      owner.afterTimeout();
    });
  }

  push(byte: number): void {
    if (this.#parser) {
      const block = this.#parser.push(byte);
      if (block) this.#take(block);
    } else if (byte === STX || byte === SOH) {
      this.#parser = new BlockParser(byte === STX, this.#room);
      if (this.#naksUnanswered > 0) this.#naksUnanswered--;
      if (!this.#copies) this.#begin();
    } else {
      this.#copies = undefined;
      if (byte === EOT && this.#isBetweenBlocks) this.#deliver();
      else this.#owner.control(byte);
    }
  }

  /** The input has run out for now. */
  pause(): void {
    if (this.isBusy || this.#parser) this.#timer.start(this.#state.modes.replyMilliseconds);
  }

  stop(): void {
    this.#timer.stop();
    this.#kept.clear();
    this.isBusy = false;
    this.#parser = this.#lastSequence = this.#copies = undefined;
    this.#length = this.#failures = this.#naksUnanswered = 0;
  }

  get #room(): number {
    return this.#state.subdevice.line.config.maxiosize - this.#kept.length;
  }

  get #isBetweenBlocks(): boolean {
    return this.isBusy && !this.#parser && this.#failures === 0;
  }

  #begin(): void {
    this.#copies = undefined;
    if (!this.isBusy) this.#owner.begun();
    this.isBusy = true;
  }

  #take(block: Block): void {
    this.#parser = undefined;
    const copies = this.#copies;
    if (copies && copies.left-- > 0 && isSameBlock(block, copies.of)) {
      this.#timer.stop();
      return;
    }
    this.#begin();
    if (!block.isIntact) {
      this.#askAgain('BAD_REPLY', "the terminal's block had a wrong check character");
      return;
    }
    const left = this.#naksUnanswered;
    this.#accept(block);
    if (left > 0) this.#copies = { of: block, left };
  }

  #accept({ sequence, data, length }: Block): void {
    this.#failures = this.#naksUnanswered = 0;
    this.#output.reply(Buffer.of(ACK));
    if (sequence !== undefined && sequence === this.#lastSequence) return;
    this.#lastSequence = sequence;
    this.#kept.add(data);
    this.#length += length;
    // With packet blocking on, a 653x leaves room for the framing, so that a block fills whole packets.
    const size = blockSizeOf(this.#state.subdevice.config);
    const isFull = length > 0 && (length === size || length === size - FRAMING_LENGTH);
    if (sequence === undefined || !isFull) this.#deliver();
  }

  #timedOut(): void {
    this.#begin();
    this.#state.count('timeouts');
    if (this.#isBetweenBlocks) this.#deliver();
    else
      this.#askAgain('NO_RESPONSE', `the terminal's block was not complete after ${this.#state.modes.replyTimeout} s`);
    this.pause();
  }

  #askAgain(error: 'BAD_REPLY' | 'NO_RESPONSE', what: string): void {
    this.#parser = undefined;
    const attempts = ++this.#failures;
    if (attempts > this.#state.modes.retries) {
      this.#end(failure(error, `${what}, on attempt ${attempts} of ${attempts}`));
      return;
    }
    this.#naksUnanswered++;
    this.#output.reply(Buffer.of(NAK));
  }

  #deliver(): void {
    const data = this.#kept.take();
    this.#end({ data, dropped: this.#length - data.length });
  }

  #end(outcome: Message | Failure): void {
    this.stop();
    this.#owner.received(outcome);
  }
}

function isSameBlock(block: Block, other: Block): boolean {
  return block.isIntact && block.sequence === other.sequence && block.data.equals(other.data);
}
