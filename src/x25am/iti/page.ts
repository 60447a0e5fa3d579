/**
 * Page mode's dialogue with a 65xx terminal: one write or mode sequence at a time, and beside it a READ that waits
 * for a function key (Programming Manual, 2-5, 2-14 to 2-19).
 */
import { Buffer } from 'buffer';
import { ACK, ENQ, NAK } from '../../pad/characters';
import { SEVEN_BITS } from '../../pad/parity';
import { type Failure, failure } from '../basics/errors';
import type { Request } from '../file-system/request';
import { BlockReceiver, type Message } from './block-receiver';
import { BlockSender } from './block-sender';
import { blockSizeOf, modeSequence, textBlock } from './blocks';
import type { Output } from './output';
import type { ItiState } from './state';
import type { TypeAhead } from './type-ahead';

function complete(request: Request, outcome: Message | Failure): void {
  if ('why' in outcome) request.fail(outcome);
  else {
    request.dropped = outcome.dropped;
    request.finishWithin(outcome.data);
  }
}

export class Page {
  /** A mode sequence awaits its ACK. */
  isSwitching = false;

  readonly #state: ItiState;
  readonly #output: Output;
  readonly #input: TypeAhead;
  readonly #sender: BlockSender;
  readonly #receiver: BlockReceiver;
  #blocksSent = 0;
  /** The WRITEREAD whose last block is out, and the one whose answer is coming in. */
  #questioning: Request | undefined;
  #answered: Request | undefined;
  /** The latest READ that sent ENQ, until the terminal answers. It may have been cancelled since. */
  #enquirer: Request | undefined;
  /** That answer, until a READ takes it. The key has locked the keyboard, so losing it would strand the user. */
  #key: Message | Failure | undefined;

  /** `afterTimeout` runs when a timer has changed something. */
  constructor(state: ItiState, output: Output, input: TypeAhead, afterTimeout: () => void) {
    this.#state = state;
    this.#output = output;
    this.#input = input;
    this.#sender = new BlockSender(state, output, afterTimeout);
    this.#receiver = new BlockReceiver(state, output, {
      begun: (): void => this.#begun(),
      received: (outcome): void => this.#received(outcome),
      control: (byte): void => this.#control(byte),
      afterTimeout,
    });
  }

  get isBusy(): boolean {
    return this.#sender.isBusy || this.#receiver.isBusy;
  }

  /**
   * Takes input up to the end of the next exchange, and says whether there was any. A terminal that is not yet in page
   * mode sends no blocks, whatever its user types.
   */
  listen(sendsBlocks: boolean): boolean {
    let hasHeard = false;
    while (!this.#output.isBackedUp) {
      const wasBusy = this.isBusy;
      const byte = this.#input.take();
      if (byte === undefined) break;
      hasHeard = true;
      if (sendsBlocks) this.#receiver.push(byte);
      else this.#control(byte);
      if (wasBusy && !this.isBusy) break;
    }
    if (hasHeard) this.#receiver.pause();
    return hasHeard;
  }

  /** Gives the first READ its function key, or asks the terminal for one when the line is free. */
  read(request: Request): void {
    const key = this.#key;
    this.#key = undefined;
    if (key) complete(request, key);
    else if (request !== this.#enquirer && !this.isBusy && !this.#output.isBackedUp) {
      this.#enquirer = request;
      this.#output.reply(Buffer.of(ENQ));
    }
  }

  /** WRITE or WRITEREAD, from `offset` in its data. */
  write(request: Request, offset = 0): void {
    const { data } = request;
    const end = offset + blockSizeOf(this.#state.subdevice.config);
    const isQuestion = end >= data.length && request.operation === 'writeread';
    if (isQuestion) this.#questioning = request;
    this.#sender.send({
      bytes: textBlock(this.#blocksSent++, data.subarray(offset, end)),
      isWanted: (): boolean => !request.ended,
      done: (why): void => {
        this.#questioning = undefined;
        if (why) request.fail(why);
        else if (isQuestion) request.fail(failure('BAD_REPLY', 'the terminal answered ACK where data was expected'));
        else if (end >= data.length) request.finish(undefined, data.length);
        else if (!request.ended) this.write(request, end);
      },
    });
  }

  /** Sends a mode sequence, in place of all that was under way. */
  switchTo(isPage: boolean, done: (why?: Failure) => void): void {
    this.stop();
    this.isSwitching = true;
    this.#blocksSent = 0;
    this.#sender.send({
      bytes: modeSequence(isPage, this.#state.subdevice.config),
      isWanted: (): boolean => true,
      done: (why): void => {
        this.isSwitching = false;
        done(why);
      },
    });
  }

  repeatSwitch(): void {
    this.#receiver.stop();
    this.#sender.repeat();
  }

  /** Forgets all that is under way. The requests are the caller's to end. */
  stop(): void {
    this.#sender.stop();
    this.#receiver.stop();
    this.isSwitching = false;
    this.#questioning = this.#answered = this.#enquirer = this.#key = undefined;
  }

  #begun(): void {
    if (!this.#sender.awaitsAnswer) return;
    this.#answered = this.#questioning;
    this.#questioning = undefined;
    if (this.#answered) this.#sender.stop();
  }

  #received(outcome: Message | Failure): void {
    if (this.#answered) complete(this.#answered, outcome);
    else if (this.#enquirer) {
      this.#key = outcome;
      this.#enquirer = undefined;
    }
    this.#answered = undefined;
  }

  #control(byte: number): void {
    if (!this.#sender.awaitsAnswer) return;
    // A terminal that is in conversation mode answers a mode sequence with its parity.
    const character = this.isSwitching ? byte & SEVEN_BITS : byte;
    if (character === ACK) this.#sender.acknowledged();
    else if (character === NAK) this.#sender.refused();
  }
}
