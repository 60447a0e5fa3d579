/** Reads a whole line of commands before any of it is run, so that a mistake anywhere in it changes nothing. */
import { show } from '../base/errors';
import { type Change, readBreakActions, readSetting, SETTINGS } from './settings';
import { clausesOf, expected, isKeyOf, Mistake, only, readAddress, type Word } from './syntax';

/** Each command's syntax and purpose, as HELP shows them. */
export const HELP = {
  BREAK: ['BREAK', 'Sends an interrupt packet.'],
  CALL: ['CALL [address]', 'Places a call, to the ADDRESS parameter if no address is given.'],
  CLEAR: ['CLEAR', 'Clears the call.'],
  ENV: ['ENV [LOG | SYSTEM | VOLUME]', 'Shows the log file and the defaults for file names.'],
  EXIT: ['EXIT', 'Clears any call and stops X3PAD. In an obey file, ends that file.'],
  FC: [
    'FC',
    'Edits the previous line and runs it. Under the line, type D to delete, Itext to insert, Rtext to replace.',
  ],
  HELP: ['HELP [command]', "Shows a command's syntax, or lists the commands."],
  LOG: ['LOG [TO file | STOP]', 'Copies commands and output to a file.'],
  OBEY: ['OBEY file', 'Takes commands and data from a file.'],
  OUT: ['OUT [file]', 'Sends output to a file, or back to the terminal.'],
  RECEIVE: ['RECEIVE [TO file | STOP]', "Copies the host's data to a file."],
  RESUME: ['RESUME', 'Goes back to data transfer.'],
  SEND: ['SEND [file]', 'Sends each line of a file as a record, or goes back to data transfer.'],
  SET: ['SET parameter value [, parameter value] ...', 'Sets parameters:'],
  SHOW: ['SHOW [parameter]', 'Shows one parameter, or all.'],
  STATUS: ['STATUS', 'Shows the state of the call.'],
  SYSTEM: ['SYSTEM [\\system]', 'Sets the default system for file names.'],
  VOLUME: ['VOLUME [$volume][.subvolume]', 'Sets the default volume and subvolume for file names.'],
} as const;

export type CommandName = keyof typeof HELP;

export interface Command {
  readonly name: CommandName;
  /** An address, a file name or a keyword, already checked. */
  readonly argument?: string;
  /** LOG STOP and RECEIVE STOP. */
  readonly stop?: true;
  readonly change?: Change;
}

type Reader = (name: CommandName, words: readonly Word[]) => Command;

const bare: Reader = (name, words) => {
  if (words.length > 0) throw expected(name, 'no argument', words);
  return { name };
};

const file: Reader = (name, words) => {
  const argument = only(words)?.text;
  if (!argument) throw expected(name, 'one file name (in quotation marks if it has spaces)', words);
  return { name, argument };
};

const toOrStop: Reader = (name, words) => {
  if (only(words)?.keyword === 'STOP') return { name, stop: true };
  if (words[0]?.keyword === 'TO') return file(name, words.slice(1));
  throw expected(name, 'TO file, or STOP', words);
};

function optional(read: Reader): Reader {
  return (name, words) => (words.length === 0 ? { name } : read(name, words));
}

function keywordOf(choices: readonly string[]): Reader {
  return (name, words) => {
    const argument = only(words)?.keyword ?? '';
    if (!choices.includes(argument)) throw expected(name, `one of ${choices.join(', ')}`, words);
    return { name, argument };
  };
}

function matching(pattern: RegExp, allowed: string): Reader {
  return (name, words) => {
    const argument = only(words)?.keyword ?? '';
    if (!pattern.test(argument)) throw expected(name, allowed, words);
    return { name, argument };
  };
}

const readers = (): Readonly<Record<CommandName, Reader>> => ({
  BREAK: bare,
  CALL: optional((name, words) => ({ name, argument: readAddress(name, words) })),
  CLEAR: bare,
  ENV: optional(keywordOf(['LOG', 'SYSTEM', 'VOLUME'])),
  EXIT: bare,
  FC: bare,
  HELP: optional(keywordOf(Object.keys(HELP))),
  LOG: optional(toOrStop),
  OBEY: file,
  OUT: optional(file),
  RECEIVE: optional(toOrStop),
  RESUME: bare,
  SEND: optional(file),
  SET: (name, words) => ({ name, change: readSetting(words) }),
  SHOW: optional(keywordOf(Object.keys(SETTINGS))),
  STATUS: bare,
  SYSTEM: optional(matching(/^\\[A-Z][A-Z\d]{0,6}$/, 'a name such as \\EAST')),
  VOLUME: optional(
    matching(/^(\$[A-Z][A-Z\d]{0,6}(\.[A-Z][A-Z\d]{0,7})?|\.?[A-Z][A-Z\d]{0,7})$/, 'a name such as $DATA.WORK'),
  ),
});

const READERS: Readonly<Record<CommandName, Reader>> = /* @__PURE__ */ readers();

/** BREAK and SEND name both a command and a parameter: they are the parameter only before one of its values. */
function continuesSet(words: readonly Word[]): boolean {
  const name = words[0]?.keyword ?? '';
  const setting = SETTINGS[name];
  return setting !== undefined && (!isKeyOf(HELP, name) || setting.read(words.slice(1)) !== undefined);
}

/** Joins `SET BREAK INTERRUPT, SEND` into one clause, and gives every other item of a SET a SET of its own. */
function statementsOf(line: string): Word[][] {
  const statements: Word[][] = [];
  for (const { words, afterComma } of clausesOf(line)) {
    const previous = afterComma ? statements.at(-1) : undefined;
    const [set, parameter] = previous ?? [];
    if (!previous || set?.keyword !== 'SET') statements.push([...words]);
    else if (parameter?.keyword === 'BREAK' && readBreakActions(words) !== undefined) previous.push(...words);
    else statements.push(continuesSet(words) ? [set, ...words] : [...words]);
  }
  return statements;
}

/** Throws a `Mistake` for a line that cannot be run. */
export function parseCommands(line: string): Command[] {
  return statementsOf(line).map(([first, ...words]) => {
    const name = first?.keyword ?? '';
    if (isKeyOf(READERS, name)) return READERS[name](name, words);
    const hint = SETTINGS[name] ? `To set that parameter, type SET ${name}.` : 'HELP lists them.';
    throw new Mistake(`${show(first?.text)} is not a command. ${hint}`);
  });
}
