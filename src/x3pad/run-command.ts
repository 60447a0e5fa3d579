import { invalid } from '../base/check';
import { clausesOf, Mistake, only } from './syntax';

export type SubdeviceName = `${string}.#${string}`;

/** What a RUN command asks for. */
export interface RunCommand {
  readonly subdevice: SubdeviceName;
  readonly in?: string;
  readonly out?: string;
  readonly commands?: string;
}

const SYNTAX = '[X3PAD] [/IN file, OUT file/] $line.#subdevice [; commands]';
/** A file name may hold slashes, and in quotation marks even what looks like a subdevice. */
const PARTS = /^(?:\/((?:"[^"]*"|[^"])*?)\/\s*)?(\$\w+)\.#(\w+)\s*(?:;(.*))?$/s;
const LONGEST_RUN_COMMAND = 4096;

export function parseRunCommand(text: string): RunCommand {
  const refusal = (): Error => invalid('the RUN command', text, SYNTAX);
  if (typeof text !== 'string') throw refusal();
  if (text.length > LONGEST_RUN_COMMAND) {
    throw invalid('the length of the RUN command', text.length, `at most ${LONGEST_RUN_COMMAND}`);
  }
  const rest = text.trim().replace(/^(RUN\s+)?X3PAD\b\s*/i, '');
  const [, options = '', line, name, commands] = PARTS.exec(rest) ?? [];
  if (line === undefined) throw refusal();

  const files: { in?: string; out?: string } = {};
  try {
    for (const { words } of clausesOf(options)) {
      const key = (['in', 'out'] as const).find((name) => name.toUpperCase() === words[0]?.keyword);
      const name = only(words.slice(1))?.text;
      if (!key || !name || files[key]) throw refusal();
      files[key] = name;
    }
  } catch (error) {
    throw error instanceof Mistake ? refusal() : error;
  }
  return { subdevice: `${line}.#${name}`, ...files, commands: commands?.trim() || undefined };
}
