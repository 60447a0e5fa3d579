/**
 * Hex as people paste it. There is one model for every tool:
 *
 *     heading
 *     [margin] [offset] hex [text column]
 *
 * Offsets must follow from the rows above, and a text column must show the hex beside it. What fails either check is
 * refused, and so is a text that can be read in two ways. This file sorts the lines; `dump/` reads their parts.
 */
import type { Buffer } from 'buffer';
import { ByteCollector } from '../base/bytes';
import { invalidPayload } from '../base/check';
import { X25Error } from '../base/errors';
import {
  declarationLength,
  holdsRowBefore,
  isBitField,
  isDamagedRow,
  isPlainHeading,
  mayBeHeading,
} from './dump/headings';
import { beginsDump, type Lead, readLead, suspicionOf, suspicionOfBare, whyNotOctets } from './dump/lead';
import { readLoose } from './dump/loose';
import { Offsets } from './dump/offsets';
import { type Suspicion, SWAPPED, whyNotInOrder, whyNotUntimed } from './dump/rivals';
import { type Row, readRow } from './dump/row';

/** Rows that follow each other without a break. */
export interface HexBlock {
  readonly bytes: Buffer;
  /** Where each row ends, if the rows may be a message each. Offsets or braces make them one message. */
  readonly rowEnds?: readonly number[] | undefined;
  /** The same for all blocks of one dump. */
  readonly dump?: object;
  /** The other side of a conversation cut in, so a later block may go on from this one. */
  readonly isInterrupted?: boolean;
  readonly words: Words;
}

/** What is known of the order of the octets in a block's rows. */
interface Words {
  /** As in `Row`, for all rows so far. */
  wordWidth: number | undefined;
  suspicion: Suspicion | undefined;
  /** Of the latest row. */
  line: number;
}

interface Dump extends Words {
  readonly offsets: Offsets;
  /** Of its latest row. */
  lead: Lead;
  hasColumn: boolean | undefined;
}

/** Rows without offsets. */
interface Run extends Words {
  readonly bytes: ByteCollector;
  readonly rowEnds: number[];
  readonly isCode: boolean;
  hasColumn: boolean | undefined;
}

/** How much the `*` lines of one text may stand for. */
const MOST_REPEATED = 1 << 20;
const INVISIBLE = /[\ufeff\u200b\u2060]/g;
/** Mail's quotes, or an arrow. */
const QUOTE = /^(?:<\s+|>[>\s]*)/;
const REPEAT = /^\*$|^[^|*]{0,60}\bsame as (above|previous)\W*$/i;

function malformed(line: number, problem: string): X25Error {
  return new X25Error('X25_MALFORMED', `line ${line}: ${problem}`);
}

/** Throws if the digits that were read as `bytes` may stand for other octets. */
export function checkOrder(bytes: Buffer, { wordWidth = 0, suspicion, line }: Words): void {
  const problem = suspicion && wordWidth > 1 && whyNotInOrder(bytes, wordWidth, suspicion);
  if (problem) throw malformed(line, problem);
}

class HexReader {
  readonly ready: HexBlock[] = [];
  #line = 0;
  #text = '';
  #textAbove = '';
  #leadAbove: Lead | undefined;
  #run: Run | undefined;
  #dump: Dump | undefined;
  /** In a conversation, each side has its own margin and its own offsets. This is the side that is waiting. */
  #otherSide: Dump | undefined;
  #repeated = 0;
  /** Why a line of words is not hex. Beside a dump it is a heading, but among bare rows it may be a damaged row. */
  #doubt: X25Error | undefined;
  /** A row such as a ruler, which is a heading if a dump comes next, and otherwise data. */
  #held: { readonly row: Row; isAlone: boolean } | undefined;

  read(text: string, next: string): void {
    this.#line++;
    [this.#textAbove, this.#text] = [this.#text, text];
    const row = text.trim().replace(QUOTE, '');
    const lead = isBitField(row) ? undefined : readLead(text);
    if (this.#dump && REPEAT.test(row)) this.#dump.offsets.isRepeating = true;
    else if (row === '*') this.#fail('no offsets say how many rows this "*" stands for; dump every row, as od -v does');
    else if (lead && this.#continueDump(lead)) return;
    else if (lead && !this.#continuesRun(lead) && beginsDump(lead, next)) this.#beginDump(lead);
    else this.#readBare(row, /^\s*[<>]/.test(text));
    this.#leadAbove = lead;
  }

  end(): void {
    if (this.#doubt && !this.#dump) throw this.#doubt;
    this.#release();
    this.#endRun();
    this.#endDump(false);
  }

  #fail(problem: string): never {
    throw malformed(this.#line, problem);
  }

  #isUnder(dump: Dump | undefined): boolean {
    return dump?.line === this.#line - 1;
  }

  /** Under a bare row, a first group of the same width is data too, even if it is all zeros. */
  #continuesRun({ offset, isLabel, margin }: Lead): boolean {
    const above = this.#run && this.#leadAbove;
    return !isLabel && above?.offset.length === offset.length && above.margin === margin;
  }

  #continueDump(lead: Lead): boolean {
    const { offset, margin, indent, isLabel } = lead;
    const [current, other] = [this.#dump, this.#otherSide];
    if (!current || /^0+$/.test(offset)) return false;
    const isAlike = isLabel ? lead.hasHex : offset.length === current.lead.offset.length && !current.lead.isLabel;
    const isClose = this.#isUnder(current) || current.offsets.isRepeating;
    // od and hexdump close with a bare offset of six or seven digits, and they print words in the machine's order.
    const isOdsEnd = isClose && isAlike && lead.text === '' && /^\w{6,7}$/.test(offset);
    if (isOdsEnd && !lead.isAddress) current.suspicion = 'certain';
    const sides = other?.lead.margin === margin ? ([other, current] as const) : ([current] as const);
    const dump = isAlike || isClose ? sides.find(({ offsets }) => offsets.advance(offset, indent)) : undefined;
    if (dump) {
      if (dump !== current) this.#switchTo(dump, true);
      this.#addRow(dump, lead);
      return true;
    }
    const { offsets } = sides[0];
    const isLost = isClose || (offsets.wouldReach(offset) && beginsDump(lead, ''));
    if (!isAlike || !isLost || !(lead.hasHex || lead.text === '')) return false;
    // od fills its last word with zeros, which its closing offset does not count.
    if (isOdsEnd && (current.wordWidth ?? 0) > 1) this.#fail(SWAPPED);
    return this.#fail(`offset ${offset} does not follow from the ${offsets.shown} octets above; is a row missing?`);
  }

  #beginDump(lead: Lead): void {
    if (!this.#isUnder(this.#dump) && holdsRowBefore(this.#textAbove, lead.offset))
      throw malformed(this.#line - 1, 'this row belongs to the dump below; delete what stands before its offset');
    this.#held = undefined;
    this.#endRun();
    const above = this.#dump?.lead;
    const offsets = new Offsets(lead.offset, lead.indent);
    const dump = {
      offsets,
      lead,
      hasColumn: undefined,
      wordWidth: undefined,
      suspicion: suspicionOf(lead),
      line: this.#line,
    };
    this.#switchTo(dump, above?.margin !== lead.margin && above?.offset.length === lead.offset.length);
    this.#addRow(dump, lead);
  }

  #switchTo(dump: Dump, isReply: boolean): void {
    const waiting = isReply ? this.#dump : undefined;
    this.#endDump(isReply);
    this.#otherSide = waiting;
    this.#dump = dump;
  }

  #addRow(dump: Dump, lead: Lead): void {
    this.#doubt = undefined;
    this.#held = undefined;
    const refusal = whyNotOctets(lead, dump.lead === lead ? undefined : dump.lead);
    if (refusal) this.#fail(refusal);
    const row = readRow(lead.text, { hasOffset: true, columnAbove: dump.hasColumn });
    if (typeof row === 'string') this.#fail(row);
    dump.offsets.add(row.octets);
    dump.lead = lead;
    if (row.octets.length > 0) this.#note(dump, row);
    dump.line = this.#line;
  }

  #note(block: Dump | Run, { hasColumn, wordWidth }: Row): void {
    block.wordWidth = wordWidth && (block.wordWidth ?? wordWidth);
    block.hasColumn = hasColumn;
    block.line = this.#line;
  }

  #endDump(isInterrupted: boolean): void {
    const dump = this.#dump;
    this.#dump = undefined;
    this.#otherSide = undefined;
    if (!dump) return;
    const bytes = dump.offsets.take((octets) => {
      this.#repeated += octets;
      if (this.#repeated > MOST_REPEATED)
        throw malformed(dump.line, `"*" stands for more than ${MOST_REPEATED} octets`);
    });
    if (typeof bytes === 'string') throw malformed(dump.line, bytes);
    checkOrder(bytes, dump);
    this.ready.push({ bytes, dump, isInterrupted, words: dump });
  }

  #readBare(text: string, hasArrow: boolean): void {
    const declared = declarationLength(text);
    // An arrow marks a message's direction, so it also marks its start.
    if (declared > 0 || ((hasArrow || text === '') && !this.#run?.isCode)) this.#break();
    if (declared > 0) {
      this.#release();
      this.#run = this.#newRun(true);
    }
    if (this.#run?.isCode) {
      this.#readCode(text.slice(declared));
      return;
    }
    const row = this.#bareRow(text);
    const timed = typeof row !== 'string' && whyNotUntimed(text, row.octets);
    if (timed) this.#fail(timed);
    if (typeof row === 'string') this.#readWords(text, row);
    else if (row.octets.length === 0) return;
    else if (!this.#run && mayBeHeading(text)) {
      this.#release();
      this.#held = { row, isAlone: false };
    } else if (this.#isUnder(this.#dump) && !hasArrow && !this.#dump?.hasColumn) {
      // Behind a text column, the row above is known to be whole.
      this.#fail(
        'this row has no offset, unlike the row above; join a wrapped row, or put a blank line before a new message',
      );
    } else {
      this.#release();
      this.#addBare(row);
    }
  }

  #bareRow(text: string): Row | string {
    const context = { hasOffset: false, columnAbove: this.#run?.hasColumn };
    const row = readRow(text, context);
    if (typeof row !== 'string') return row;
    // A word in front, such as a mainframe's "Data:", is a label if a text column vouches for the hex behind it.
    const labelled = /^[a-z.]*[g-z][a-z.]*:?\s+(?=\w{8}\s)/i.exec(text);
    const rest = labelled && readRow(text.slice(labelled[0].length), context);
    return rest && typeof rest !== 'string' && rest.hasColumn ? rest : row;
  }

  #readCode(text: string): void {
    const octets = readLoose(text, true);
    if (typeof octets === 'string') this.#fail(octets);
    if (octets.length > 0) this.#addBare({ octets, hasColumn: false, wordWidth: 0 });
    if (/^[^/#]*[}\];]/.test(text.replace(/^\s*\[/, ''))) this.#endRun();
  }

  #readWords(text: string, problem: string): void {
    if (isDamagedRow(text, this.#isUnder(this.#dump))) this.#fail(problem);
    if (isPlainHeading(text)) this.#break();
    else this.#doubt ??= malformed(this.#line, problem);
  }

  #newRun(isCode: boolean): Run {
    const words = { wordWidth: undefined, suspicion: undefined, line: this.#line };
    return { bytes: new ByteCollector(), rowEnds: [], isCode, hasColumn: false, ...words };
  }

  #addBare(row: Row): void {
    if (this.#doubt) throw this.#doubt;
    this.#endDump(false);
    this.#run ??= this.#newRun(false);
    this.#run.bytes.add(row.octets);
    this.#run.rowEnds.push(this.#run.bytes.length);
    this.#note(this.#run, row);
    // A paste often loses the space before its first row.
    this.#run.suspicion ??= suspicionOfBare(this.#text);
  }

  #break(): void {
    if (this.#held) this.#held.isAlone = true;
    this.#endRun();
  }

  /** No dump followed the held row, so it is data. */
  #release(): void {
    const held = this.#held;
    this.#held = undefined;
    if (held) this.#addBare(held.row);
    if (held?.isAlone) this.#endRun();
  }

  #endRun(): void {
    const run = this.#run;
    this.#run = undefined;
    if (!run?.bytes.length) return;
    const bytes = run.bytes.take();
    // A tool fills every row but the last.
    if (run.rowEnds.length === 1 || (run.rowEnds[0] ?? 0) % 8 === 0) checkOrder(bytes, run);
    this.ready.push({ bytes, rowEnds: run.isCode ? undefined : run.rowEnds, words: run });
  }
}

/** Blank lines, headings, arrows and offsets that begin again all start a new block. One block is held at a time. */
export function* hexBlocks(text: string): Generator<HexBlock, void> {
  if (typeof text !== 'string') throw invalidPayload('text', text, 'a string');
  const reader = new HexReader();
  let line: string | undefined;
  // Mail and web pages keep a dump's columns with no-break spaces.
  const plain = text.replace(INVISIBLE, '').replaceAll('\u00a0', ' ');
  for (const [, next = ''] of plain.matchAll(/([^\r\n]*)(?:\r\n|[\r\n]|$)/g)) {
    if (line !== undefined) reader.read(line, next);
    line = next;
    if (reader.ready.length > 0) yield* reader.ready.splice(0);
  }
  reader.end();
  yield* reader.ready;
}

/**
 * Every octet in pasted hex. Takes any case, spaces, colons, commas, `0x` and `\x`, comments after `#` or `//`, arrays
 * from programs, and dumps with headings, offsets and text columns.
 *
 * @throws An `X25Error` that gives the line and the cause, if the text is not hex or can be read in two ways.
 */
export function parseHex(text: string): Buffer {
  const all = new ByteCollector();
  for (const { bytes } of hexBlocks(text)) all.add(bytes);
  return all.take();
}
