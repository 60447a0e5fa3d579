import { version } from '../../package.json';
import { show, toError } from '../base/errors';
import { type Command, EXIT, HELP, parseCommandLine, UsageError } from './command';
import { call } from './commands/call';
import { decode } from './commands/decode';
import { gateway } from './commands/gateway';
import { pad } from './commands/pad';
import { scf } from './commands/scf';
import { serve } from './commands/serve';
import { Io, OutputClosed, type Streams } from './io';

const COMMANDS: Readonly<Record<string, Command>> = { call, decode, gateway, pad, scf, serve };

const EXIT_CODES = 'Exit code: 0 for success, 1 for failure, 2 for a mistake in the command line.';

function table(rows: readonly (readonly [string, string])[]): string {
  const width = Math.max(...rows.map(([left]) => left.length));
  return rows.map(([left, right]) => `  ${left.padEnd(width)}  ${right}`).join('\n');
}

function generalHelp(): string {
  const commands = table(Object.entries(COMMANDS).map(([name, { summary }]) => [name, summary]));
  const options = table([
    ['-h, --help', 'show this help, or after a command, its own'],
    ['-V, --version', 'show the version'],
  ]);
  return `Usage: x25am COMMAND [OPTIONS]\n\nCommands:\n${commands}\n\nOptions:\n${options}\n\n${EXIT_CODES}\n`;
}

function commandHelp(name: string, { summary, operands, details, options }: Command): string {
  const rows = Object.entries({ ...options, help: HELP }).map(([long, { short, value, help }]): [string, string] => [
    `${short ? `-${short},` : '   '} --${long}${value ? ` ${value}` : ''}`,
    help,
  ]);
  const usage = `Usage: x25am ${name} [OPTIONS] ${operands}`.trimEnd();
  return `${[usage, summary, `Options:\n${table(rows)}`, details, EXIT_CODES].join('\n\n')}\n`;
}

function findCommand(name: string): Command | undefined {
  return Object.hasOwn(COMMANDS, name) ? COMMANDS[name] : undefined;
}

async function dispatch([name, ...args]: string[], io: Io): Promise<number> {
  const print = (text: string): Promise<number> => io.write(text).then(() => EXIT.ok);
  if (name === undefined) {
    io.streams.stderr.write(generalHelp());
    return EXIT.usage;
  }
  if (['--version', '-V', '-v'].includes(name)) return print(`${version}\n`);
  if (['--help', '-h', 'help'].includes(name))
    return args[0] ? dispatch([args[0], '--help'], io) : print(generalHelp());
  const command = findCommand(name);
  if (!command) {
    const problem = `unknown ${name.startsWith('-') ? 'option' : 'command'} ${show(name)}`;
    throw new UsageError(`${problem}; a command comes first: ${Object.keys(COMMANDS).join(', ')}`);
  }
  const { positionals, values } = parseCommandLine({ ...command.options, help: HELP }, args);
  return values.help ? print(commandHelp(name, command)) : command.run(positionals, values, io);
}

/** Runs one command line, and resolves with its exit code. It never rejects. */
export async function run(args: string[], streams: Streams): Promise<number> {
  const io = new Io(streams);
  try {
    return await dispatch(args, io);
  } catch (thrown) {
    if (thrown instanceof OutputClosed) return EXIT.ok;
    const { message } = toError(thrown);
    const [name = ''] = args;
    const misused = thrown instanceof UsageError;
    io.warn(misused ? `${message} (see x25am ${findCommand(name) ? `${name} ` : ''}--help)` : message);
    return misused ? EXIT.usage : EXIT.failed;
  } finally {
    io.endProgress();
  }
}
