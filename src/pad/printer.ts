import { Buffer } from 'buffer';
import { Queue } from '../base/queue';
import { BS, CR, codesOf, isGraphic, LF, NUL } from './characters';
import { LF_AFTER_CR, PARITY, type ParameterSet, SIGNALS, X3 } from './parameters';
import { withParity } from './parity';

/** Where output came from: the host, the user's own typing and the prompt, the PAD's reports, or XON and XOFF. */
export type Origin = 'data' | 'echo' | 'signal' | 'flow';

interface Text {
  readonly origin: Origin;
  readonly bytes: ArrayLike<number>;
  /** Whether it must start on a line of its own. */
  onNewLine: boolean;
  offset: number;
}

/** The most bytes handed to the terminal at once, give or take one character's padding. */
const PIECE = 4096;

/**
 * The way out to the terminal. It holds text as it came and formats it only as it leaves, because padding can make
 * it 500 times longer, and because a page wait can stop it at any character.
 */
export class Printer {
  /** The terminal sent XOFF. */
  stopped = false;
  /** The terminal cannot take more just now. */
  busy = false;
  /** Page wait applies only in data transfer. */
  paging = false;

  readonly #parameters: ParameterSet;
  readonly #show: (bytes: Buffer, origin: Origin) => void;
  readonly #queue = new Queue<Text | (() => void)>();
  #openEcho: number[] | undefined;
  #ownBytes = 0;
  #piece: number[] = [];
  #column = 0;
  #lineUsed = false;
  #linesOnPage = 0;
  #pageSignalShown = false;

  constructor(parameters: ParameterSet, show: (bytes: Buffer, origin: Origin) => void) {
    this.#parameters = parameters;
    this.#show = show;
  }

  get isEmpty(): boolean {
    return this.#queue.length === 0;
  }

  /** How much of what is held the PAD made itself. */
  get ownBytes(): number {
    return this.#ownBytes;
  }

  add(origin: Origin, bytes: ArrayLike<number>, onNewLine = false): void {
    this.#openEcho = undefined;
    this.#queue.push({ origin, bytes, onNewLine, offset: 0 });
    if (origin !== 'data') this.#ownBytes += bytes.length;
  }

  echo(byte: number): void {
    if (!this.#openEcho) {
      const bytes: number[] = [];
      this.add('echo', bytes);
      this.#openEcho = bytes;
    }
    this.#openEcho.push(byte);
    this.#ownBytes++;
  }

  /** Echoes a line end, whatever parameter 13 says. */
  echoNewLine(): void {
    this.echo(CR);
    if (!this.#parameters.has(X3.lfInsertion, LF_AFTER_CR.inEcho)) this.echo(LF);
  }

  /** Runs `action` once everything before it has gone to the terminal. */
  afterwards(action: () => void): void {
    this.#openEcho = undefined;
    this.#queue.push(action);
  }

  /** Flow control goes ahead of whatever is held. */
  sendNow(character: number): void {
    this.#show(Buffer.from([this.#withParity(character)]), 'flow');
  }

  newPage(): void {
    this.#linesOnPage = 0;
  }

  /** Sends as much as the terminal will take. */
  flush(): void {
    for (;;) {
      if (this.#parameters.get(X3.flowControl) === 0) this.stopped = false;
      const item = this.#queue.peek();
      if (!item) break;
      if (typeof item === 'function') {
        this.#queue.shift();
        item();
        continue;
      }
      if (item.origin === 'data' && this.#parameters.get(X3.discardOutput) === 1) {
        this.#queue.shift();
        continue;
      }
      if (this.busy || this.stopped) return;
      if (item.origin === 'data' && this.#pageIsFull()) {
        this.#setPageSignal(this.#parameters.has(X3.serviceSignals, SIGNALS.reports));
        return;
      }
      this.#setPageSignal(false);
      this.#print(item);
    }
    this.#setPageSignal(false);
  }

  #print(text: Text): void {
    const { origin, bytes, offset } = text;
    if (bytes === this.#openEcho) this.#openEcho = undefined;
    if (text.onNewLine && this.#lineUsed) this.#putNewLine(origin);
    text.onNewLine = false;
    while (text.offset < bytes.length && this.#piece.length < PIECE && !(origin === 'data' && this.#pageIsFull())) {
      const byte = bytes[text.offset] ?? 0;
      if (origin !== 'signal' && this.#mustFoldBefore(byte)) {
        this.#putNewLine(origin);
        continue;
      }
      text.offset++;
      this.#put(byte, origin);
      if (this.#parameters.characterOf(byte) === CR && this.#insertsLf(origin)) this.#put(LF, origin);
    }
    if (origin !== 'data') this.#ownBytes -= text.offset - offset;
    if (text.offset === bytes.length) this.#queue.remove(text);
    this.#showPiece(origin);
  }

  #pageIsFull(): boolean {
    const length = this.#parameters.get(X3.pageWait);
    return this.paging && length > 0 && this.#linesOnPage >= length;
  }

  #setPageSignal(shown: boolean): void {
    if (shown === this.#pageSignalShown) return;
    this.#pageSignalShown = shown;
    for (const character of codesOf(shown ? '\rPAGE' : '\r    \r')) this.#put(character, 'echo');
    this.#lineUsed = shown;
    this.#showPiece('echo');
  }

  #mustFoldBefore(byte: number): boolean {
    const width = this.#parameters.get(X3.lineFolding);
    return width > 0 && this.#column >= width && isGraphic(this.#parameters.characterOf(byte));
  }

  #insertsLf(origin: Origin): boolean {
    if (origin === 'signal') return false;
    return this.#parameters.has(X3.lfInsertion, origin === 'data' ? LF_AFTER_CR.toTerminal : LF_AFTER_CR.inEcho);
  }

  #putNewLine(origin: Origin): void {
    this.#put(CR, origin);
    this.#put(LF, origin);
  }

  #put(byte: number, origin: Origin): void {
    this.#piece.push(this.#withParity(byte));
    const character = this.#parameters.characterOf(byte);
    if (isGraphic(character)) {
      this.#column++;
      this.#lineUsed = true;
    } else if (character === CR) {
      this.#column = 0;
      this.#pad(X3.crPadding);
    } else if (character === LF) {
      this.#lineUsed = this.#column > 0;
      if (origin === 'data') this.#linesOnPage++;
      this.#pad(X3.lfPadding);
    } else if (character === BS && this.#column > 0) {
      this.#column--;
    }
  }

  #pad(parameter: number): void {
    for (let count = this.#parameters.get(parameter); count > 0; count--) this.#piece.push(NUL);
  }

  #withParity(byte: number): number {
    return this.#parameters.has(X3.parity, PARITY.generate) ? withParity(byte, 'EVEN') : byte;
  }

  #showPiece(origin: Origin): void {
    if (this.#piece.length === 0) return;
    const bytes = Buffer.from(this.#piece);
    this.#piece = [];
    this.#show(bytes, origin);
  }
}
