/** What a command is. To add one, write it in `commands/` and list it in run.ts. */
import { parseArgs } from 'node:util';
import { show } from '../base/errors';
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

/** Parsed leniently and then checked, since Node's own refusals speak of positionals and do not list the choices. */
export function parseCommandLine(options: Options, args: string[]): { operands: string[]; values: Values<Options> } {
  const { values, positionals, tokens } = parseArgs({ args, options, strict: false, tokens: true });
  for (const token of tokens) {
    if (token.kind !== 'option') continue;
    const option = Object.hasOwn(options, token.name) ? options[token.name] : undefined;
    if (!option) throw new UsageError(`unknown option ${show(token.rawName)}`);
    const missing = token.value === undefined || (!token.inlineValue && token.value.startsWith('--'));
    if (option.type === 'string' && missing) throw new UsageError(`${token.rawName} needs a value: ${option.value}`);
    if (option.type === 'boolean' && !missing) throw new UsageError(`${token.rawName} takes no value`);
  }
  return { operands: positionals, values: values as Values<Options> };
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
