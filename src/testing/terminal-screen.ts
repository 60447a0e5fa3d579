import { Buffer } from 'buffer';
import { NO_BYTES } from '../base/bytes';
import { isRegExp } from './data-matcher';

const TAB_STOP = 8;

/** UTF-8 if it is that, and otherwise a character for each byte. */
function encodingOf(bytes: Buffer): 'utf8' | 'latin1' {
  return Buffer.from(bytes.toString('utf8')).equals(bytes) ? 'utf8' : 'latin1';
}

export function textOf(bytes: Buffer): string {
  return bytes.toString(encodingOf(bytes));
}

/** Everything that a terminal has been sent, and how far a test has read it. */
export class Screen {
  #store: Buffer = NO_BYTES;
  #length = 0;
  #read = 0;

  get bytes(): Buffer {
    return this.#store.subarray(0, this.#length);
  }

  get unread(): Buffer {
    return this.#store.subarray(this.#read, this.#length);
  }

  add(bytes: Buffer): void {
    const length = this.#length + bytes.length;
    if (length > this.#store.length) this.#store = Buffer.concat([this.bytes], 2 * length);
    this.#store.set(bytes, this.#length);
    this.#length = length;
  }

  /** Returns a search that can be tried again as more comes. It gives what is unread up to the end of a match. */
  search(pattern: Uint8Array | RegExp): () => string | undefined {
    let searched = 0;
    return () => {
      const { unread } = this;
      const end = isRegExp(pattern) ? endOfMatch(unread, pattern) : endOf(unread, pattern, searched - this.#read);
      searched = this.#length;
      if (end === undefined) return undefined;
      this.#read += end;
      return textOf(unread.subarray(0, end));
    };
  }

  /**
   * What a plain scrolling terminal would show: CR, LF, BS and HT move the cursor, and other control characters leave
   * no mark. Blanks at the end of a line are dropped, but not those before the cursor, so that a prompt keeps its own.
   */
  render(): string[] {
    const lines: string[] = [];
    let cells: string[] = [];
    let column = 0;
    const text = (): string => Array.from(cells, (cell) => cell ?? ' ').join('');
    for (const character of textOf(this.bytes)) {
      if (character === '\n') {
        lines.push(text().trimEnd());
        cells = [];
        column = 0;
      } else if (character === '\r') column = 0;
      else if (character === '\b') column = Math.max(column - 1, 0);
      else if (character === '\t') column += TAB_STOP - (column % TAB_STOP);
      else if (!/\p{Cc}/u.test(character)) cells[column++] = character;
    }
    return [...lines, text().trimEnd().padEnd(column)];
  }

  clear(): void {
    this.#store = NO_BYTES;
    this.#length = 0;
    this.#read = 0;
  }
}

function endOf(bytes: Buffer, wanted: Uint8Array, searched: number): number | undefined {
  const at = bytes.indexOf(Buffer.from(wanted), Math.max(searched - wanted.length, 0));
  return at < 0 ? undefined : at + wanted.length;
}

function endOfMatch(bytes: Buffer, pattern: RegExp): number | undefined {
  const encoding = encodingOf(bytes);
  const text = bytes.toString(encoding);
  // A copy, because a global pattern remembers where it last matched.
  const match = new RegExp(pattern).exec(text);
  return match ? Buffer.byteLength(text.slice(0, match.index + match[0].length), encoding) : undefined;
}
