/** What typed characters do at the prompt. */
import { Buffer } from 'buffer';
import { BEL, BS, CAN, CR, codesOf, DC2, DEL, EM, EOT, HT, LF, NAK, RUB_OUT, removeLast, SPACE } from './characters';
import type { Printer } from './printer';

/** The longest command line. A longer one is cut to one character more, so that its reader can tell and refuse it. */
export const LONGEST_COMMAND = 1024;

/** Stands for the line when Ctrl-D, or Guardian's Ctrl-Y, is typed at an empty prompt. */
export const END_OF_INPUT = '\x04';

/** Reads a command. Its keys are fixed, so that no setting of the host's can take the prompt away from the user. */
export class CommandLine {
  #line: number[] = [];
  #prompt = '';
  readonly #printer: Printer;
  readonly #echoes: () => boolean;

  constructor(printer: Printer, echoes: () => boolean) {
    this.#printer = printer;
    this.#echoes = echoes;
  }

  get isEmpty(): boolean {
    return this.#line.length === 0;
  }

  start(prompt: string): void {
    this.#prompt = prompt;
    this.display();
  }

  /** Shows the prompt, and whatever has been typed after it. */
  display(): void {
    this.#printer.add('echo', [...codesOf(this.#prompt), ...(this.#echoes() ? this.#line : [])], true);
  }

  clear(): void {
    this.#line = [];
  }

  /** Returns the line once it is complete. */
  take(character: number): string | undefined {
    if (character === CR || character === LF) {
      if (this.#echoes()) this.#printer.echoNewLine();
      return Buffer.from(this.#line.splice(0)).toString('utf8');
    }
    if (this.isEmpty && (character === EOT || character === EM)) return END_OF_INPUT;
    if (character === BS || character === DEL) this.#rubOut();
    else if (character === CAN || character === NAK) while (!this.isEmpty) this.#rubOut();
    else if (character === DC2) this.display();
    else if (character >= SPACE || character === HT) this.#insert(character === HT ? SPACE : character);
    return undefined;
  }

  #insert(byte: number): void {
    const fits = this.#line.length <= LONGEST_COMMAND;
    if (fits) this.#line.push(byte);
    if (this.#echoes()) this.#printer.echo(fits ? byte : BEL);
  }

  #rubOut(): void {
    if (removeLast(this.#line) !== undefined && this.#echoes()) for (const byte of RUB_OUT) this.#printer.echo(byte);
  }
}
