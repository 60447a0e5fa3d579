/** Hex as people paste it: bare, punctuated, or as a dump with offsets and a column of text. */
import { Buffer } from 'buffer';
import { invalid } from '../base/check';
import { show, X25Error } from '../base/errors';

/** Rows that follow each other without a break. Whether plain rows are one message or many is for the caller to say. */
export interface HexBlock {
  readonly rows: Buffer[];
  /** The rows had offsets, so they are certainly one message. */
  readonly dump: boolean;
}

/** No dump tool writes longer rows. The limit keeps the search for a text column linear. */
const LONGEST_DUMP_ROW = 400;
/** How much the `*` lines of one text may stand for. */
const MOST_REPEATED = 1 << 20;

const INVISIBLE = /[\ufeff\u200b\u2060]/g;
const OFFSET = /^(?:0x)?([0-9a-f]{1,16})(:?)(\s+|$)/i;
const PUNCTUATION = /<Buffer|\b[bx]?['"]|[\s,;:.\-_'"`()[\]{}<>]+|(?=\\x)/i;
const GROUP = /^(0x|\\x|%h|\$)?([0-9a-f]+)h?$/i;

function malformed(line: number, problem: string): X25Error {
  return new X25Error('X25_MALFORMED', `line ${line}: ${problem}`);
}

/** The octets of a row that holds nothing else, or what is wrong with it. */
function readOctets(text: string): Buffer | string {
  let digits = '';
  const commentAt = text.search(/#|\/\/|\/\*/);
  for (const word of (commentAt < 0 ? text : text.slice(0, commentAt)).split(PUNCTUATION)) {
    if (word === '') continue;
    const [, prefix, group] = GROUP.exec(word) ?? [];
    if (group === undefined) return `${show(word)} is not hex`;
    if (group.length === 1 && prefix) digits += '0';
    else if (group.length % 2 === 1) return `${show(word)} has an odd number of hex digits; an octet takes two`;
    digits += group;
  }
  return Buffer.from(digits, 'hex');
}

/** Whether `column` shows `octets` as dump tools do. They differ in their spaces, and in the mark for a control. */
function isRendering(column: string, octets: Buffer): boolean {
  const marks = column.replace(/\s/g, '');
  const shown = octets.filter((octet) => octet !== 0x20);
  return (
    marks.length === shown.length &&
    shown.every((octet, i) =>
      octet > 0x20 && octet < 0x7f ? marks.charCodeAt(i) === octet : !/\w/.test(marks.charAt(i)),
    )
  );
}

/** The octets of a row that ends in a text column, which may itself look like hex. */
function readBeforeColumn(text: string): Buffer | undefined {
  if (text.length > LONGEST_DUMP_ROW) return undefined;
  for (const gap of text.matchAll(/\s+/g)) {
    const head = text.slice(0, gap.index);
    if (!/^[0-9a-f\s-]+$/i.test(head)) break;
    const octets = readOctets(head);
    if (typeof octets === 'string') break;
    const column = text.slice(gap.index + gap[0].length);
    const fenced = /^(\|.*\||>.*<|\*.*\*)$/.test(column) && column.length >= octets.length + 2;
    const setApart = gap[0] !== ' ' || /[^0-9a-f\s]/i.test(column);
    if (fenced || (setApart && isRendering(column, octets))) return octets;
  }
  return undefined;
}

/** An XOT header begins with zeros too, so a first offset has to be told from data by its looks. */
function isFirstOffset(digits: string, colon: string, gap: string, rest: string): boolean {
  if (colon) return gap !== '' && !/^[0-9a-f]+:/i.test(rest);
  if (digits.length < 3 || !digits.startsWith('0')) return false;
  if (/^0+$/.test(digits)) return rest !== '' && !(digits.length === 4 && gap === ' ' && /^0[0-9a-f]{3}/i.test(rest));
  return digits.endsWith('0') && gap !== ' ' && /^[0-9a-f]{2}\s/i.test(rest);
}

interface Dump {
  readonly rows: Buffer[];
  /** `od` counts in octal and some tools in decimal. These are the radixes that every row so far fits. */
  radixes: number[];
  readonly start: string;
  length: number;
  repeating: boolean;
}

class HexReader {
  readonly blocks: HexBlock[] = [];
  #plain: Buffer[] | undefined;
  #dump: Dump | undefined;
  #repeated = 0;
  /** Why the last line could not be read. It is forgiven if a dump follows, since tcpdump titles each one. */
  #doubt: X25Error | undefined;

  read(row: string, line: number): void {
    const [whole = '', digits = '', colon = '', gap = ''] = OFFSET.exec(row) ?? [];
    const rest = row.slice(whole.length);
    if (this.#dump && row === '*') this.#dump.repeating = true;
    else if (this.#dump && (colon || digits.length === this.#dump.start.length) && !/^0+$/.test(digits)) {
      this.#follow(this.#dump, digits, line);
      this.#addDumpRow(this.#dump, rest, line);
    } else if (digits && isFirstOffset(digits, colon, gap, rest)) {
      if (digits.length === 7 && !colon && /^[0-9a-f]{4}/i.test(rest)) {
        throw malformed(line, 'this dump is in 16-bit words, which swaps the octets; use hexdump -C or od -t x1');
      }
      this.#doubt = undefined;
      this.#plain = undefined;
      this.#dump = { rows: [], radixes: [16, 8, 10], start: digits, length: 0, repeating: false };
      this.blocks.push({ rows: this.#dump.rows, dump: true });
      this.#addDumpRow(this.#dump, rest, line);
    } else this.#addPlainRow(row, line);
  }

  finish(): HexBlock[] {
    if (this.#doubt) throw this.#doubt;
    return this.blocks;
  }

  #follow(dump: Dump, digits: string, line: number): void {
    const distance = (radix: number): number => Number.parseInt(digits, radix) - Number.parseInt(dump.start, radix);
    const last = dump.rows.at(-1);
    if (dump.repeating && last?.length) {
      const radix = dump.radixes[0] ?? 16;
      const missing = distance(radix) - dump.length;
      this.#repeated += Math.max(missing, 0);
      if (this.#repeated > MOST_REPEATED) throw malformed(line, `"*" stands for more than ${MOST_REPEATED} octets`);
      for (; dump.length + last.length <= distance(radix); dump.length += last.length) dump.rows.push(last);
    }
    dump.repeating = false;
    dump.radixes = dump.radixes.filter((radix) => distance(radix) === dump.length);
    if (dump.radixes.length === 0) {
      throw malformed(line, `offset ${digits} does not follow from the ${dump.length} octets above; is a row missing?`);
    }
  }

  #addDumpRow(dump: Dump, text: string, line: number): void {
    const octets = readBeforeColumn(text) ?? readOctets(text);
    if (typeof octets === 'string') throw malformed(line, octets);
    dump.rows.push(octets);
    dump.length += octets.length;
  }

  #addPlainRow(row: string, line: number): void {
    this.#dump = undefined;
    // An arrow marks a message's direction, so it also marks its start.
    if (row === '' || /^[<>]/.test(row)) this.#plain = undefined;
    const octets = (/[^0-9a-f\s]/i.test(row) && readBeforeColumn(row)) || readOctets(row);
    if (typeof octets === 'string') {
      this.#doubt ??= malformed(line, octets);
      if (/^[0-9a-f]{2}[\s,]+[0-9a-f]{2}\b/i.test(row)) throw this.#doubt;
    } else if (octets.length > 0) {
      if (this.#doubt) throw this.#doubt;
      if (!this.#plain) {
        this.#plain = [];
        this.blocks.push({ rows: this.#plain, dump: false });
      }
      this.#plain.push(octets);
    }
  }
}

/** Blank lines, arrows and offsets that begin again all start a new block. */
export function parseHexBlocks(text: string): HexBlock[] {
  if (typeof text !== 'string') throw invalid('text', text, 'a string');
  const reader = new HexReader();
  const rows = text.replace(INVISIBLE, '').split(/\r\n|[\r\n]/);
  for (const [index, row] of rows.entries()) reader.read(row.trim(), index + 1);
  return reader.finish();
}

/**
 * Every octet in pasted hex. Takes any case, spaces, colons, commas, `0x` and `\x`, comments after `#` or `//`, and
 * the offsets and text columns of xxd, `hexdump -C`, `tcpdump -X` and Wireshark.
 *
 * @throws An `X25Error` that gives the line, and the word that is not hex.
 */
export function parseHex(text: string): Buffer {
  return Buffer.concat(parseHexBlocks(text).flatMap((block) => block.rows));
}
