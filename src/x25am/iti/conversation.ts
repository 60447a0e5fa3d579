/** Conversation mode: spacing of output, and editing of input (Programming Manual, 2-17 to 2-20). */
import { Buffer } from 'buffer';
import { BS, CAN, CR, EM, LF } from '../../pad/characters';
import { allWithParity, characterOf, withParity } from '../../pad/parity';
import { failure } from '../basics/errors';
import type { Request } from '../file-system/request';
import { TERMINATOR_MODE } from './modes';
import type { Output } from './output';
import type { ItiState } from './state';
import type { TypeAhead } from './type-ahead';

const NEW_LINE = '\r\n';

export class Conversation {
  readonly #state: ItiState;
  readonly #output: Output;
  readonly #input: TypeAhead;
  /** The read that `#line` belongs to. What a cancelled read had taken is lost with it. */
  #reader: Request | undefined;
  #line: number[] = [];
  #badCharacter: number | undefined;

  constructor(state: ItiState, output: Output, input: TypeAhead) {
    this.#state = state;
    this.#output = output;
    this.#input = input;
  }

  get holdsPartOfLine(): boolean {
    return this.#line.length > 0;
  }

  /** Sends the data of a WRITE, or the prompt of a WRITEREAD. */
  write(request: Request, onSent: () => void): void {
    const { modes, subdevice } = this.#state;
    const parts = [request.data];
    if (request.operation === 'write' && modes.spacing)
      parts.splice(modes.spacesBefore ? 0 : 1, 0, Buffer.from(NEW_LINE));
    const { firstPacketSize } = subdevice.settings;
    const text = allWithParity(Buffer.concat(parts), modes.parity);
    const transmission = this.#output.send(text, { firstPacketSize, isDivisible: true, onSent });
    if (transmission.isWaiting) request.onCancel = transmission.withdraw;
  }

  /** Edits what has been typed into `request`, until that ends or the input runs out. */
  read(request: Request): void {
    if (request !== this.#reader) this.forgetLine();
    this.#reader = request;
    while (!request.ended) {
      if (this.#line.length >= request.readCount) {
        this.#deliver(request);
        return;
      }
      const byte = this.#output.isBackedUp ? undefined : this.#input.take();
      if (byte === undefined) return;
      this.#edit(request, byte);
    }
  }

  forgetLine(): void {
    this.#reader = undefined;
    this.#line = [];
    this.#badCharacter = undefined;
  }

  #edit(request: Request, byte: number): void {
    const { modes, subdevice } = this.#state;
    const character = characterOf(byte, modes.parity);
    const stored = subdevice.line.config.stripparity ? character : byte;
    if (modes.checksParity && withParity(byte, modes.parity) !== byte) this.#badCharacter ??= byte;

    const isSpecial = modes.hasSpecialTerminator && (character === modes.terminator || character === CR);
    if (isSpecial && character === modes.terminator && this.#input.endedSequence) {
      if (modes.terminatorMode === TERMINATOR_MODE.counted) this.#line.push(stored);
      this.#deliver(request);
    } else if (!isSpecial && modes.interruptCharacters.some((each) => characterOf(each, modes.parity) === character)) {
      this.#interrupt(request, character, stored);
    } else this.#line.push(stored);
  }

  #interrupt(request: Request, character: number, stored: number): void {
    switch (character) {
      case BS:
        this.#line.pop();
        break;
      case CAN:
        this.#line = [];
        this.#show('@');
        break;
      case EM:
        this.#show('EOF!');
        this.#deliver(request, 1);
        break;
      case CR: {
        const { following = CR } = this.#input;
        if (characterOf(following, this.#state.modes.parity) === LF) this.#input.take();
        else this.#deliver(request);
        break;
      }
      default:
        this.#line.push(stored);
        this.#deliver(request);
    }
  }

  #show(text: string): void {
    this.#output.reply(allWithParity(Buffer.from(text + NEW_LINE), this.#state.modes.parity));
  }

  #deliver(request: Request, error: 0 | 1 = 0): void {
    const bad = this.#badCharacter?.toString(16).toUpperCase().padStart(2, '0');
    const parity = this.#state.modes.parity.toLowerCase();
    if (bad) request.fail(failure('PARITY', `the terminal sent the character 0x${bad}, whose parity is not ${parity}`));
    else request.finish(Buffer.from(this.#line), this.#line.length, error);
    this.forgetLine();
  }
}
