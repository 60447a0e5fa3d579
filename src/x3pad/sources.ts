/** Where input comes from when it is not the terminal: obey files, the IN file, and the rest of a line. */
import type { Buffer } from 'buffer';
import { plainText } from '../base/files';
import { Queue } from '../base/queue';
import { CR, LF } from '../pad/characters';
import type { Command } from './parser';

export const MOST_OBEY_FILES = 4;
const DOS_END_OF_FILE = 0x1a;

/** The lines of a text file without their ends, whether those are LF, CR LF or CR. */
export function* recordsOf(file: Uint8Array): Generator<Buffer, void> {
  const text = plainText(file);
  const length = text.at(-1) === DOS_END_OF_FILE ? text.length - 1 : text.length;
  const separator = text.includes(LF) ? LF : CR;
  for (let start = 0; start < length; ) {
    const found = text.indexOf(separator, start);
    const next = found < 0 ? length : found;
    let end = next;
    while (end > start && text[end - 1] === CR) end--;
    yield text.subarray(start, end);
    start = next + 1;
  }
}

interface Source {
  readonly kind: 'obey' | 'in' | 'terminal';
  readonly name: string;
  readonly records: Iterator<Buffer, void> | undefined;
  /** What is left of the line being run. */
  readonly commands: Queue<Command>;
  line: number;
}

export type Input = { readonly command: Command } | { readonly record: Buffer };

export class Sources {
  readonly #below: Source[] = [];
  #top: Source = { kind: 'terminal', name: '', records: undefined, commands: new Queue(), line: 0 };

  get kind(): Source['kind'] {
    return this.#top.kind;
  }

  get obeyFiles(): number {
    return [...this.#below, this.#top].filter(({ kind }) => kind === 'obey').length;
  }

  /** The file and line being read, if any. */
  get place(): string | undefined {
    return this.#top.kind === 'terminal' ? undefined : `${this.#top.name}, line ${this.#top.line}`;
  }

  open(kind: 'obey' | 'in', name: string, file: Uint8Array): void {
    this.#below.push(this.#top);
    this.#top = { kind, name, records: recordsOf(file), commands: new Queue(), line: 0 };
  }

  /** Leaves the current file, and says whether there was one. */
  close(): boolean {
    const previous = this.#below.pop();
    if (previous) this.#top = previous;
    return previous !== undefined;
  }

  abandon(): void {
    while (this.close());
    this.#top.commands.drain();
  }

  addCommands(commands: readonly Command[]): void {
    for (const command of commands) this.#top.commands.push(command);
  }

  /** The next thing to do, or `undefined` when only the terminal is left. */
  next(): Input | undefined {
    do {
      const command = this.#top.commands.shift();
      if (command) return { command };
      const record = this.#top.records?.next().value;
      this.#top.line++;
      if (record) return { record };
    } while (this.close());
    return undefined;
  }
}
