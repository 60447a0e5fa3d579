/** HELP: the syntax of each command, and what each attribute takes. */
import { show } from '../../base/errors';
import { describeRange } from '../config/attribute';
import { findAttribute } from '../config/changes';
import { DIRECTION_MODIFIERS, FLAG_MODIFIERS, IGNORED_MODIFIERS } from '../config/line-attributes';
import { fault } from './faults';
import { table } from './layout';
import { type Cursor, OBJECT_TYPES } from './syntax';
import { spell } from './values';

const ATTRIBUTES = 'name [, LIKE name] {, attribute value}';
const SUB = 'name [, SUB (ALL | ONLY | NONE)]';

/** What follows each verb, and what the command does. */
export const HELP: Readonly<Record<string, readonly [syntax: string, purpose: string]>> = {
  ABORT: [`(LINE | SU) ${SUB}`, 'Stops an object, even if it is open.'],
  ADD: [`(SU | DEVICE | PROFILE) ${ATTRIBUTES}`, 'Adds a subdevice or a profile, or gives a line its modifiers.'],
  ALLOW: ['(ALL | NO | count) ERRORS', 'Lets the run go on after that many errors.'],
  ALLOWOPENS: ['SU name', 'Undoes FORBIDOPENS.'],
  ALTER: [
    `(LINE | SU | DEVICE | PROFILE) ${ATTRIBUTES}`,
    'Changes a stopped object. RESET as a value gives the default.',
  ],
  ASSUME: ['[[type] name]', 'Sets the object for commands that name none.'],
  COMMENT: ['text', 'Does nothing. So does the rest of a line after == or --.'],
  CONFIRM: ['[ON | OFF]', 'Does nothing.'],
  DELAY: ['seconds', 'Waits for the lines that are starting, for at most that long.'],
  DELETE: ['(SU | PROFILE) name', 'Removes a stopped subdevice, or a profile.'],
  DISCONNECT: ['SU name', 'Clears the call.'],
  EXIT: ['', 'Ends the run.'],
  FORBIDOPENS: ['SU name', 'Refuses new opens.'],
  GETVERSION: ['[type] name', 'The same as VERSION.'],
  HELP: ['[command | attribute]', 'Lists the commands, or explains one word.'],
  INFO: [`[type] ${SUB} [, DETAIL | OBEYFORM]`, 'Prints attributes. OBEYFORM prints them as commands.'],
  LISTOBJECTS: [`[type] ${SUB}`, 'The same as NAMES.'],
  LISTOPENS: ['(LINE | SU) name', 'Prints who has each subdevice open.'],
  LOG: ['[[TO] file | STOP]', 'Adds the commands that follow, and their output, to a file.'],
  NAMES: [`[type] ${SUB}`, 'Prints the names that match.'],
  OBEY: ['file', "Runs a file's commands."],
  RESETSTATS: [`(LINE | SU) ${SUB}`, 'Prints the counters, and sets them to zero.'],
  START: [`(LINE | SU) ${SUB}`, 'Starts an object.'],
  STATS: [`(LINE | SU) ${SUB} [, RESET]`, 'Prints the counters.'],
  STATUS: [`(LINE | SU) ${SUB} [, DETAIL]`, 'Prints the state, and the call if there is one.'],
  STOP: [`(LINE | SU) ${SUB}`, 'Stops an object that is not open.'],
  SWITCH: ['LINE name', 'Does nothing: there is no backup path.'],
  TRACE: [
    'LINE name, (TO file [, COUNT count] [, MASK] | STOP)',
    "Adds the line's frames or packets to a pcapng file.",
  ],
  VERSION: ['[type] name', "Prints this library's version."],
};

/** `HELP [X25AM | WAN] [word [type]]`. */
export function help(cursor: Cursor): string {
  cursor.keyword(['X25AM', 'WAN']);
  const token = cursor.take('word');
  cursor.keyword(OBJECT_TYPES);
  cursor.end();
  if (!token)
    return table(
      Object.entries(HELP).map(([verb, [, purpose]]) => [verb, purpose]),
      '',
    );
  const word = token.text.toUpperCase();
  const [syntax, purpose] = HELP[word] ?? [];
  const text = purpose ? `${`${word} ${syntax}`.trim()}\n  ${purpose}\n` : aboutAttribute(word);
  if (text) return text;
  throw fault(
    token,
    'BAD_VALUE',
    `${show(token.text)} is neither a command nor an attribute; HELP alone lists the commands`,
  );
}

function aboutAttribute(word: string): string {
  const name = word.toLowerCase();
  if (IGNORED_MODIFIERS.some((ignored) => ignored === name)) return `${word} of a line has no effect\n`;
  const flag = Object.entries(FLAG_MODIFIERS).find(([each]) => each === name)?.[1][0];
  const sets = Object.hasOwn(DIRECTION_MODIFIERS, name) ? 'calls' : flag;
  if (sets) return `${word} of a line: ON or OFF, which sets ${sets.toUpperCase()}\n`;
  const lines = (['line', 'subdevice'] as const).map((kind) => {
    const attribute = findAttribute(kind, name)?.[1];
    if (!attribute) return '';
    const usual = attribute.default === undefined ? '' : `; by default ${spell(attribute.default, attribute.kind)}`;
    return `${word} of a ${kind}: ${describeRange(attribute)}${usual}\n`;
  });
  return lines.join('');
}
