/** The rows of one dump. Their offsets prove that none is missing, in whatever base and unit they count. */
import type { Buffer } from 'buffer';
import { ByteCollector, NO_BYTES } from '../../base/bytes';

/** A way to read offsets that fits every row so far. */
interface Numbering {
  readonly radix: 8 | 10 | 16;
  /** Octets for each step: PTrace counts 16-bit words. */
  readonly unit: 1 | 2;
  /** The octets that the offsets count but no row shows. */
  readonly unseen: number;
}

/** A `*` line: `row` goes on being repeated, from `at` among the octets shown, until `offset`. */
interface Repeat {
  readonly at: number;
  readonly row: Buffer;
  readonly offset: string;
}

const RADIXES = { 16: 'hex', 8: 'octal', 10: 'decimal' } as const;
const NUMBERINGS: readonly Numbering[] = ([1, 2] as const).flatMap((unit) =>
  ([16, 8, 10] as const).map((radix) => ({ radix, unit, unseen: 0 })),
);
/** `od` and plain `hexdump` print offsets of this many digits. */
export const OD_DIGITS = 7;
/** A number holds these exactly. A longer address differs from the next only in its last digits. */
const MOST_DIGITS = 12;

function numberIn(offset: string, radix: number): number {
  const digits = offset.slice(-MOST_DIGITS);
  return [...digits].every((digit) => Number.parseInt(digit, 16) < radix) ? Number.parseInt(digits, radix) : Number.NaN;
}

export class Offsets {
  readonly start: string;
  /** A `*` has been read, and the next offset will say how many rows it stands for. */
  isRepeating = false;
  readonly #firstIndent: number;
  readonly #octets = new ByteCollector();
  #numberings = NUMBERINGS;
  #repeats: Repeat[] = [];
  #second = '';
  #latest: string;
  #lastRow: Buffer = NO_BYTES;
  #firstWidth = 0;
  #rows = 0;
  #shown = 0;
  /** Where the octets that `take` has not yet given begin, counted from the first offset. */
  #position = 0;

  /** @param indent The spaces between the offset and the hex. */
  constructor(start: string, indent: number) {
    this.start = start;
    this.#latest = start;
    this.#firstIndent = indent;
  }

  /** Octets in the rows so far. */
  get shown(): number {
    return this.#shown;
  }

  /** Whether this dump began at 0 and `offset` lies further on, so that it is no other dump's start. */
  wouldReach(offset: string): boolean {
    return numberIn(this.start, 16) === 0 && numberIn(offset, 16) > numberIn(this.#latest, 16);
  }

  /** Moves on to the row at `offset`, or returns false and changes nothing if the rows so far do not lead there. */
  advance(offset: string, indent: number): boolean {
    const row = this.#lastRow;
    const fitting = this.#numberings.flatMap((numbering) => {
      const gap = this.#distance(offset, numbering) - this.#shown - numbering.unseen;
      const fits = this.isRepeating ? gap >= 0 && gap % row.length === 0 : gap === 0;
      return fits ? [{ ...numbering, unseen: numbering.unseen + gap }] : [];
    });
    // A dump of memory may begin in the middle of a row, with blanks for the octets before it.
    const blanks = this.#rows === 1 && !this.isRepeating ? this.#firstIndent - indent : 0;
    const skipped = numberIn(offset, 16) - numberIn(this.start, 16) - this.#shown;
    if (skipped > 0 && blanks >= skipped * 2 && blanks <= skipped * 3 + 2 && (skipped + this.#shown) % 8 === 0) {
      this.#position = skipped;
      this.#numberings = [{ radix: 16, unit: 1, unseen: skipped }];
    } else if (fitting.length > 0) this.#numberings = fitting;
    else return false;
    if (this.isRepeating) this.#repeats.push({ at: this.#octets.length, row, offset });
    this.isRepeating = false;
    this.#second ||= offset;
    this.#latest = offset;
    return true;
  }

  add(row: Buffer): void {
    if (row.length === 0) return;
    if (this.#rows++ === 0) this.#firstWidth = row.length;
    this.#octets.add(row);
    this.#shown += row.length;
    this.#lastRow = row;
  }

  /**
   * The octets since the last call, with repeated rows filled in, or why they cannot be known.
   *
   * @param spend Is told how many octets a `*` stands for, before they are made.
   */
  take(spend: (octets: number) => void): Buffer | string {
    if (this.isRepeating) return 'no offset follows the "*", so the number of repeated rows is unknown';
    const numbering = this.#numbering();
    if (typeof numbering === 'string') return numbering;
    const shown = this.#octets.take();
    const all = new ByteCollector();
    let from = 0;
    for (const { at, row, offset } of this.#repeats) {
      all.add(shown.subarray(from, at));
      from = at;
      const end = this.#distance(offset, numbering) - this.#position;
      spend(end - all.length);
      while (all.length < end) all.add(row);
    }
    all.add(shown.subarray(from));
    this.#repeats = [];
    this.#position += all.length;
    return all.take();
  }

  #distance(offset: string, { radix, unit }: Numbering): number {
    return (numberIn(offset, radix) - numberIn(this.start, radix)) * unit;
  }

  /** Hex is taken where it fits, as nearly every tool counts in it. `od` may count in any base. */
  #numbering(): Numbering | string {
    const [first = { radix: 16, unit: 1, unseen: 0 }] = this.#numberings;
    const isOd = this.start.length === OD_DIGITS;
    if (first.radix === 16 && !isOd) return first;
    const rival = this.#numberings.find(({ unit, unseen }) => unit === first.unit && unseen !== first.unseen);
    if (rival) {
      const readings = [first, rival].map(({ radix, unseen }) => `${unseen} octets if offsets are ${RADIXES[radix]}`);
      return `"*" stands for ${readings.join(', or ')}; dump every row, as od -v does`;
    }
    const inHex = numberIn(this.#second, 16) - numberIn(this.start, 16);
    if (!isOd && this.#rows === 2 && first.unit === 1 && inHex > this.#firstWidth && inHex % this.#firstWidth === 0) {
      return `either the offsets are ${RADIXES[first.radix]}, or a row is missing before ${this.#second}; if none is, delete the offsets`;
    }
    return first;
  }
}
