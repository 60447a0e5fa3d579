/** What a command is. To add one, write it in `commands/` and list it in run.ts. */
import { parseArgs } from 'node:util';
import { show, toError } from '../base/errors';
import type { Io } from './io';

export const EXIT = { ok: 0, failed: 1, usage: 2 } as const;

/** The command line is at fault. Any other error that a command throws means that its work failed. */
export class UsageError extends Error {}

export interface Option {
  readonly type: 'string' | 'boolean';
  readonly short?: string;
  /** What stands for the value in the help, such as `PORT`. */
  readonly value?: string;
  readonly help: string;
}

type Options = Readonly<Record<string, Option>>;

export type Values<O extends Options> = {
  readonly [Name in keyof O]?: O[Name]['type'] extends 'string' ? string : boolean;
};

export interface Command<O extends Options = Options> {
  /** One line for the list of commands. */
  readonly summary: string;
  /** What follows the command's name and options. */
  readonly operands: string;
  /** The rest of the help, such as examples. */
  readonly details: string;
  readonly options: O;
  /** Resolves with the exit code. */
  run(operands: string[], values: Values<O>, io: Io): Promise<number>;
}

export const HELP: Option = { type: 'boolean', short: 'h', help: 'show this help' };

/** Node's refusals speak of positionals and of ambiguous arguments. */
const REWORDINGS: readonly (readonly [RegExp, string])[] = [
  [/^Unknown option '(.*?)'.*/s, 'unknown option "$1"'],
  [/^Option '(?:-., )?([-\w]+).* (missing|ambiguous).*/s, '$1 needs a value'],
  [/^Option '(?:-., )?([-\w]+)' does not take.*/s, '$1 takes no value'],
];

export function parseCommandLine(options: Options, args: string[]): { positionals: string[]; values: Values<Options> } {
  const joined = [...args];
  for (const [at, arg] of joined.entries()) {
    if (arg === '--') break;
    // `parseArgs` takes a value that begins with a dash only in the form `--cud=-x`.
    const takesValue = arg.startsWith('--') && options[arg.slice(2)]?.type === 'string';
    if (takesValue && /^-[^-]/.test(joined[at + 1] ?? '')) joined.splice(at, 2, `${arg}=${joined[at + 1]}`);
  }
  try {
    const { positionals, values } = parseArgs({ args: joined, options, allowPositionals: true });
    return { positionals, values: values as Values<Options> };
  } catch (thrown) {
    throw new UsageError(REWORDINGS.reduce((text, pair) => text.replace(...pair), toError(thrown).message));
  }
}

export function integerOption(name: string, text: string | undefined, min: number, max: number): number | undefined {
  if (text === undefined) return undefined;
  if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
  throw new UsageError(`--${name} must be an integer from ${min} to ${max}, got ${show(text)}`);
}

/** The meaning of one of a few words, in any letter case. */
export function choiceOption<T>(name: string, text: string | undefined, choices: Record<string, T>): T | undefined {
  if (text === undefined) return undefined;
  if (Object.hasOwn(choices, text.toLowerCase())) return choices[text.toLowerCase()];
  throw new UsageError(`--${name} must be one of ${Object.keys(choices).join(', ')}, got ${show(text)}`);
}
