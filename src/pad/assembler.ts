/** What typed characters do in data transfer. */
import { Buffer } from 'buffer';
import { CR, codesOf, forwards, isGraphic, isMasked, LF, RUB_OUT, removeLast } from './characters';
import { EDITING_STYLE, LF_AFTER_CR, MASK_EDITING_CHARACTERS, type ParameterSet, X3 } from './parameters';
import type { Printer } from './printer';

/** Turns typed characters into packets, as parameters 2, 3, 13 and 15 to 20 say. */
export class Assembler {
  packetSize = 128;
  #line: number[] = [];
  readonly #parameters: ParameterSet;
  readonly #printer: Printer;
  readonly #onPacket: (data: Buffer) => void;

  constructor(parameters: ParameterSet, printer: Printer, onPacket: (data: Buffer) => void) {
    this.#parameters = parameters;
    this.#printer = printer;
    this.#onPacket = onPacket;
  }

  get length(): number {
    return this.#line.length;
  }

  take(byte: number): void {
    const parameters = this.#parameters;
    const character = parameters.characterOf(byte);
    if (parameters.get(X3.editing) === 1 && this.#edit(character)) return;
    this.#echoTyped(character);
    this.#append(byte);
    if (character === CR && parameters.has(X3.lfInsertion, LF_AFTER_CR.toHost)) this.#append(LF);
    if (forwards(character, parameters.get(X3.forwarding))) this.forward();
  }

  forward(): void {
    if (this.#line.length > 0) this.#onPacket(Buffer.from(this.#line.splice(0)));
  }

  /** Empties the line, and says how many bytes were dropped. */
  clear(): number {
    return this.#line.splice(0).length;
  }

  #append(byte: number): void {
    if (this.#line.push(byte) >= this.packetSize) this.forward();
  }

  /** Says whether `character` was an editing character. If two are alike, X.3 ranks line delete first. */
  #edit(character: number): boolean {
    const parameters = this.#parameters;
    const role = [X3.lineDelete, X3.characterDelete, X3.lineDisplay].find((n) => parameters.get(n) === character);
    if (role === undefined) return false;
    // Editing signals are service signals, so parameter 6 turns them off too (X.28, 3.6.2).
    const style = parameters.get(X3.serviceSignals) === 0 ? EDITING_STYLE.none : parameters.get(X3.editingSignals);
    // On a display the signal stands for the echo: an echoed BS as well would rub out the wrong column.
    const masked = style === EDITING_STYLE.display || parameters.has(X3.echoMask, MASK_EDITING_CHARACTERS);
    if (!masked) this.#echoTyped(character);
    if (role === X3.characterDelete) this.#deleteCharacter(style);
    else if (role === X3.lineDelete) this.#deleteLine(style);
    else this.#signal(this.#line, 'before');
    return true;
  }

  #deleteCharacter(style: number): void {
    const removed = removeLast(this.#line);
    if (removed === undefined || style === EDITING_STYLE.none) return;
    if (style === EDITING_STYLE.printer) this.#signal(codesOf('\\'));
    else if (style !== EDITING_STYLE.display) this.#signal([style]);
    else if (isGraphic(this.#parameters.characterOf(removed))) this.#signal(RUB_OUT);
  }

  #deleteLine(style: number): void {
    if (style === EDITING_STYLE.display) while (this.#line.length > 0) this.#deleteCharacter(style);
    else if (this.clear() > 0 && style !== EDITING_STYLE.none) this.#signal(codesOf('XXX'), 'after');
  }

  /** With echo off there is nothing on the screen to correct, and the line may be a password. */
  #signal(bytes: readonly number[], newLine?: 'before' | 'after'): void {
    if (this.#parameters.get(X3.echo) === 0) return;
    if (newLine === 'before') this.#printer.echoNewLine();
    for (const byte of bytes) this.#printer.echo(byte);
    if (newLine === 'after') this.#printer.echoNewLine();
  }

  #echoTyped(character: number): void {
    const parameters = this.#parameters;
    if (parameters.get(X3.echo) === 1 && !isMasked(character, parameters.get(X3.echoMask))) {
      this.#printer.echo(character);
    }
  }
}
