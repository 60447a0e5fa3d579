/** Prints bytes as dumps in random layouts. It shares no code with the reader. */

/** A small seeded generator (mulberry32). */
export function randomFrom(seed: number) {
  let state = seed;
  const next = () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
  const below = (limit: number) => Math.floor(next() * limit);
  return {
    below,
    chance: (odds: number) => next() < odds,
    pick: <T>(...choices: T[]) => choices[below(choices.length)],
  };
}
type Random = ReturnType<typeof randomFrom>;

/** Code page 037 from 0x40 up, with a dot for what is not ASCII. */
const CP037 =
  ' ...........<(+|&.........!$*);.-/.........,%_>?.........`:#@\'=".abcdefghi.......jklmnopqr.......~stuvwxyz......^.........[]....{ABCDEFGHI......}JKLMNOPQR......\\.STUVWXYZ......0123456789......';
const ascii = (octet: number, mark = '.') => (octet >= 32 && octet < 127 ? String.fromCharCode(octet) : mark);
const ebcdic = (octet: number) => CP037[octet - 0x40] ?? '.';
const CHARSETS = [
  (octet) => ascii(octet),
  (octet) => ascii(octet, '·'),
  (octet) => (octet === 32 ? '.' : ascii(octet)),
  (octet) => ascii(octet & 0x7f),
  (octet) => (octet === 0 ? ' ' : octet > 0xa0 ? String.fromCharCode(octet) : ascii(octet, '\ufffd')),
  ebcdic,
];
const HEADINGS = [
  '12:00:00.000000 IP 192.0.2.1.40000 > 192.0.2.2.1998: Flags [P.], length 18',
  'Serial0: X.25 O D1 Data (21) 8 lci 1 PS 0 PR 0',
  '01/02/03 10:11:12.000000 >000.000000 #7 L3 Pkt Out\nSDN #000/%000 LEN #0005 GFI(0001) MOD8 LGN/LCN $001',
  '          Offset Bytes\n   00 01 02 03 04 05 06 07 08 09 0A 0B 0C 0D 0E 0F\n   ------ -----',
  'Frame (77 bytes):',
  '17',
];

/** A Data packet, rich in what makes a text column look like hex, a comment or a frame. */
function packet(random: Random) {
  const alphabet = random.pick(
    '0123456789',
    '12 ',
    'abcdef0123 ',
    '12ab .|#/*<>-',
    '\xf1\xf2\xc1\xc2\x40',
    '\0',
    '\0 1',
    '',
  );
  const octet = () => (alphabet ? alphabet.charCodeAt(random.below(alphabet.length)) : random.below(256));
  return Buffer.from([0x10, 1, 0, ...Array.from({ length: random.below(random.pick(8, 40, 130)) }, octet)]);
}

export function randomDump(random: Random) {
  const { pick, chance, below } = random;
  const bytes = packet(random);
  const width = pick(8, 16, 16, 16, 20, 32);
  const group = pick(1, 1, 2, 4);
  const middle = group === 1 && width === 16 ? pick(' ', '  ', '-') : ' ';
  const hasOffsets = chance(0.8);
  const [radix, unit] = pick([16, 1], [16, 1], [16, 1], [10, 1], [8, 1], [16, 2], [8, 2]);
  const [prefix, suffix] = pick(
    ['', ':'],
    ['', ':'],
    ['0x', ':'],
    ['', ''],
    ['', ''],
    ['+', ''],
    ['', ' -'],
    ['', 'h:'],
  );
  const digits = pick(3, 4, 6, 8, 16);
  const start = radix === 16 && suffix.includes(':') && digits >= 8 && chance(0.3) ? (1 + below(1 << 24)) * 16 : 0;
  const margin = pick('', '', '\t', '    ', hasOffsets ? '< ' : '');
  const [afterOffset, beforeColumn] = [pick(' ', '  ', '   '), pick(' ', '  ', '  ', '   ')];
  const charsets = pick([], [pick(...CHARSETS)], [pick(...CHARSETS)], [pick(...CHARSETS)], [ebcdic, CHARSETS[0]]);
  const [open, close] = pick(['', ''], ['', ''], ['|', '|'], ['*', '*'], ['>', '<'], ['# ', '']);
  const [isUpper, squeezes] = [chance(0.5), hasOffsets && radix === 16 && unit === 1 && chance(0.3)];
  const cased = (text: string) => (isUpper ? text.toUpperCase() : text);
  const hexOf = (row: Buffer) =>
    row
      .toString('hex')
      .match(new RegExp(`.{1,${group * 2}}`, 'g'))
      .reduce((text, each, i) => text + (i === 8 ? middle : ' ') + each);
  const rows: string[] = [];
  for (let at = 0; at < bytes.length; at += width) {
    const row = bytes.subarray(at, at + width);
    if (squeezes && at > 0 && at + width < bytes.length && row.equals(bytes.subarray(at - width, at))) {
      if (rows.at(-1) !== '*') rows.push('*');
      continue;
    }
    const offset = prefix + cased((start + at / unit).toString(radix)).padStart(digits, '0') + suffix + afterOffset;
    const columns = charsets.map(
      (charset) =>
        open +
        Array.from(row, charset)
          .join('')
          .padEnd(charsets.length > 1 ? width : 0) +
        close,
    );
    const hex = cased(hexOf(row)).padEnd(hexOf(Buffer.alloc(width)).length);
    rows.push([margin + (hasOffsets ? offset : '') + hex, ...columns].join(beforeColumn));
  }
  const above = hasOffsets && chance(0.4) ? [pick(...HEADINGS)] : [];
  const under = hasOffsets && chance(0.2) ? ['CAUSE CODE: $00', '1 packet shown'] : [];
  const [lineEnd, isCollapsed] = [pick('\n', '\n', '\r\n'), chance(0.1)];
  const print = (lines = rows) => {
    const text = [...above, ...lines, ...under].join(lineEnd);
    return isCollapsed ? text.replace(/[ \t]+/g, ' ') : text;
  };
  return { bytes, rows, print, countsOctetsInHex: hasOffsets && radix === 16 && unit === 1 && !squeezes };
}
