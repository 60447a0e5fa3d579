/** Whatever the text, SCF either runs it or gives a placed error, and the command that fails changes nothing. */
import assert from 'node:assert/strict';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ScfError } from 'x25am';
import { Scanner } from '../../../src/x25am/scf/scanner';
import { Cursor, parseCommand } from '../../../src/x25am/scf/syntax';
import { damagedText, fuzzParser } from '../../support/fuzz';
import { PTP, scfRig } from './rig';

const numRuns = Number(process.env.FUZZ_RUNS ?? 1000);
const settings = { numRuns, seed: Number(process.env.FUZZ_SEED ?? 25) };
const timeout = 60_000 + numRuns * 20;

const COMMANDS = [
  `ADD SU ( $L.#B , $M.#B ) , ${PTP.replaceAll(',', ' ,').replace('9 ,0', ' 9 , 0 ')} , CUD "C0FFEE"`,
  'ADD SU $L.#C , LIKE $L.#A , NEGOTIATE ( PKTSIZE , THRUPUT )',
  'ALTER LINE ( $M , $L ) , T1TIMEOUT 0:02.50 , CPADPARMS ( 2:0 , ( 3 , 2 ) ) , SVCRANGE ( 3 , 9 )',
  'ALTER DEVICE $ZZWAN.#M , DCE , CIRCUITS 4 , TYPE ( 61 , 63 ) , PVCRANGE ( 1 , 2 )',
  'ALTER SU $M.#S , PORT 3 , DESTADDR RESET , NONEGOTIATE',
  'START LINE * , SUB ALL',
  'ABORT SU $L.*',
  'DELETE SU ( $M.#S , $L.#A )',
  'STATS LINE $L , RESET',
  'STATUS $L.#A , DETAIL',
].map((command) => command.split(' '));
const ODD = [
  '"',
  "'",
  '“',
  '&',
  '==',
  '--',
  '*',
  '?',
  '#A',
  '$',
  '.',
  '()',
  '-1',
  '9'.repeat(30),
  '\0',
  '__proto__',
  'OBEY',
];

const piece = fc.oneof(
  { weight: 4, arbitrary: fc.constantFrom(...COMMANDS.flat()) },
  fc.constantFrom(...ODD),
  fc.string({ unit: 'binary', maxLength: 4 }).map((text) => text.replace(/[;\r\n]/g, '')),
);
const damaged = fc
  .tuple(
    fc.constantFrom(...COMMANDS),
    fc.array(fc.tuple(fc.nat(), fc.nat(2), fc.array(piece, { maxLength: 2 })), { maxLength: 2 }),
  )
  .map(([words, edits]) => {
    const edited = [...words];
    for (const [at, cut, added] of edits) edited.splice(at % (edited.length + 1), cut, ...added);
    return edited.join(' ');
  });

async function prepared() {
  const rig = await scfRig();
  await rig.scf(`ADD SU $M.#S, ${PTP}; STOP SU $M.#S`);
  return rig;
}

test('a damaged command runs, or fails at a place within it and changes nothing', { timeout }, async () => {
  const outcomes = new Set();
  const property = fc.asyncProperty(damaged, async (text) => {
    const { scf, snapshot } = await prepared();
    const before = await snapshot();
    const result = await scf(text).catch((thrown) => thrown);
    outcomes.add(result.error);
    if (typeof result === 'string') return;
    expect(result).toBeInstanceOf(ScfError);
    expect(result.line).toBe(1);
    expect(result.column).toBeLessThanOrEqual(text.length + 1);
    expect(result.message).toMatch(/^line 1, column [1-9]\d*: \P{Cc}+$/u);
    expect(await snapshot()).toBe(before);
  });
  await fc.assert(property, settings);
  expect([...outcomes]).toEqual(expect.arrayContaining([undefined, -3, -29, -30, 512]));
});

test('case, spacing, comments and continued lines never change what a text does', { timeout }, async () => {
  const gap = fc.constantFrom(' ', '\t', '  ', ' &\n', '&\r\n\t', ' & == a, "b\n', '&\n-- c &\n\n');
  const ending = fc.constantFrom('\n', '\r\n', '\r', ';', ' ; \n', '== d\n', '\nCOMMENT e; f\n');
  const written = fc.tuple(fc.constantFrom(...COMMANDS), fc.array(gap, { minLength: 1 }), ending, fc.boolean());
  const outcome = async (text: string) => {
    const { scf, snapshot } = await prepared();
    return [(await scf(`ALLOW ALL ERRORS\n${text}`)).replace(/^(ERROR \S+).*/gm, '$1'), await snapshot()];
  };
  const property = fc.asyncProperty(fc.array(written, { maxLength: 4 }), async (commands) => {
    const untidy = commands.map(([words, gaps, end, isLower]) => {
      const text = words.map((word, i) => (i ? gaps[i % gaps.length] : '') + word).join('') + end;
      return isLower ? text.toLowerCase() : text;
    });
    expect(await outcome(untidy.join(''))).toEqual(
      await outcome(commands.map(([words]) => words.join(' ')).join('\n')),
    );
  });
  await fc.assert(property, { ...settings, numRuns: Math.ceil(numRuns / 5) });
});

function parse(text: string) {
  const [scanner, commands] = [Scanner.of(text, undefined), []];
  for (let next = scanner.nextStatement(); next; next = scanner.nextStatement())
    commands.push(parseCommand(new Cursor(next)));
  return commands;
}
const spellValue = ({ kind, text, items }) =>
  items ? `(${Array.from(items, spellValue)})` : kind === 'string' ? `"${text.replaceAll('"', '""')}"` : text;
const spell = ({ verb, type = '', names, items }) =>
  [
    `${verb} ${type} ${[...names].length > 0 ? `(${Array.from(names, spellValue)})` : ''}`,
    ...items.map(({ name, value }) => `${name} ${value ? spellValue(value) : ''}`),
  ].join();
const texts = damagedText(
  [...COMMANDS.map((words) => words.join(' ')), 'stop $l &\r\n, sub all == x\ncomment y &\nz\n-> info “a”;info'],
  [...ODD, ',', '(', ')', ';', '\n', ' &\n'],
);

fuzzParser('the SCF parser round-trips, or refuses with a place', texts, (text) => {
  let commands: ReturnType<typeof parse>;
  try {
    commands = parse(text);
  } catch (error) {
    const isPlaced =
      error instanceof ScfError && error.line >= 1 && error.column >= 1 && error.column <= text.length + 1;
    if (isPlaced && /^\P{Cc}+$/u.test(error.message)) return 'refused';
    throw error;
  }
  // Whether a verb is one is for the session to say.
  const spelt = commands.map((command) => spell({ ...command, verb: 'VERB' }));
  assert.deepEqual(parse(spelt.join('\n')).map(spell), spelt);
  return 'read';
});

// At this size, work that grew with the square of the input would outlast the timeout many times over.
const SIZE = 400_000;

test.each([
  ['spaces', `${' '.repeat(SIZE)}x`, 'unknown command'],
  ['digits', '1'.repeat(SIZE), 'unknown command'],
  ['quotes', `ALTER $L, NUI ${'"'.repeat(SIZE)}`, 'printable ASCII'],
  ['parentheses', `ALTER $L, RPOA ${'('.repeat(SIZE)}`, 'expected a value'],
  ['list items', `ALTER $L, RPOA (${'1,'.repeat(SIZE / 2)}1)`, 'up to 7'],
  ['attributes', `ALTER $L${Array.from({ length: SIZE / 4 }, (_, i) => `,A${i}`).join('')}`, 'no attribute'],
  ['names', `START (${'$L.*,'.repeat(SIZE / 4)}$L.#A)`, 'is STARTED'],
  ['stars', `INFO $${'*A'.repeat(SIZE)}`, 'is not a name'],
  ['continued lines', `${'&\n'.repeat(SIZE)}x`, 'unknown command'],
  ['commands', `${'ASSUME;'.repeat(SIZE / 4)}x`, 'unknown command'],
])('a long run of %s gets a short message', { timeout: 60_000 }, async (_, text, cause) => {
  const { message } = await (await scfRig()).refusal(text);
  expect(message).toContain(cause);
  expect(message.length).toBeLessThan(600);
});
