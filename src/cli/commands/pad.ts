import { Readable } from 'node:stream';
import { show } from '../../base/errors';
import { diskFiles } from '../../node/files';
import { runOnTerminal } from '../../node/terminal';
import { X29_PROTOCOL_ID } from '../../pad/pad';
import { endpointText } from '../../trace/endpoint';
import type { Transport } from '../../transport/contract';
import { FILTER_NAMES } from '../../x3pad/filters';
import { X3PAD, type X3PADOptions } from '../../x3pad/x3pad';
import { X25AM } from '../../x25am/x25am';
import { type Command, choiceOption, EXIT, integerOption, UsageError, type Values } from '../command';
import { DEMO_ADDRESS, startDemo } from '../demo-host';
import { asOutputError, type Io } from '../io';
import { asUsage, GATEWAY_OPTIONS, gatewayTransport, LISTEN_OPTIONS, listeningTransport } from '../xot-options';

const OPTIONS = {
  ...GATEWAY_OPTIONS,
  listen: { ...LISTEN_OPTIONS.listen, help: 'take incoming calls here; HOST is 127.0.0.1 by default' },
  allow: LISTEN_OPTIONS.allow,
  proxy: LISTEN_OPTIONS.proxy,
  from: { type: 'string', value: 'ADDRESS', help: 'the calling address; none by default' },
  cud: { type: 'string', value: 'TEXT', help: 'up to 12 characters of call user data, after the X.29 identifier' },
  commands: { type: 'string', short: 'c', value: 'LIST', help: 'run these X3PAD commands, and stop' },
  in: { type: 'string', value: 'FILE', help: 'take commands and data from a file, in place of stdin' },
  out: { type: 'string', value: 'FILE', help: "add messages and the host's data to a file" },
  filter: { type: 'string', value: 'NAME', help: `for the host's control characters: ${FILTER_NAMES.join(', ')}` },
  linger: {
    type: 'string',
    value: 'SECONDS',
    help: 'once the input has ended, clear after this much silence; 2 by default',
  },
} as const;

type PadValues = Values<typeof OPTIONS>;

const LINE = '$X25';
const SUBDEVICE = '$X25.#PAD';
const KEYS = 'HELP lists the commands. During a call, Ctrl-P or Ctrl-] gives the prompt back, and Ctrl-C is BREAK.';

function address(name: string, text: string): string {
  const digits = text.replaceAll('-', '');
  if (/^\d{1,15}$/.test(digits)) return digits;
  throw new UsageError(`${name} must be 1 to 15 digits, got ${show(text)}`);
}

function callUserData(text = ''): string {
  if (!/^[ -~]{0,12}$/.test(text)) throw new UsageError(`--cud must be up to 12 ASCII characters, got ${show(text)}`);
  return Buffer.from([...X29_PROTOCOL_ID, ...Buffer.from(text)]).toString('hex');
}

function runCommand({ in: input, out, commands }: PadValues): string {
  if (commands?.trim() === '') throw new UsageError('--commands is empty');
  if (commands !== undefined && input !== undefined) throw new UsageError('give --commands or --in, not both');
  const files = Object.entries({ in: input, out }).flatMap(([role, name]) => {
    if (name === '') throw new UsageError(`--${role} needs a value: FILE`);
    return name === undefined ? [] : [`${role} "${name.replaceAll('"', '""')}"`];
  });
  return `/${files.join(', ')}/ ${SUBDEVICE}; ${commands ?? ''}`;
}

function padOptions({ filter, linger }: PadValues): X3PADOptions {
  const seconds = integerOption('linger', linger, 0, 86_400);
  return {
    files: diskFiles(),
    filter: choiceOption('filter', filter, Object.fromEntries(FILTER_NAMES.map((name) => [name, name]))),
    linger: seconds === undefined ? undefined : seconds * 1000,
  };
}

/** Only a script's mistakes fail the command. A person at a keyboard has seen the error, and could correct it. */
async function converse(program: X3PAD, isScripted: boolean, io: Io): Promise<number> {
  const { stdin, stdout } = io.streams;
  // Leave an unneeded pipe unread, for the rest of a shell script. Still read a keyboard, for its BREAK key.
  const input = isScripted && !stdin.isTTY ? Readable.from([]) : stdin;
  const { errors, signal } = await runOnTerminal(program, { input, output: stdout }).catch((error: unknown) => {
    throw asOutputError(error);
  });
  if (signal) throw new Error(`stopped by ${signal}`);
  if (errors === 0 || (stdin.isTTY && !isScripted)) return EXIT.ok;
  throw new Error(`X3PAD reported ${errors} ${errors === 1 ? 'error or refused call' : 'errors or refused calls'}`);
}

async function run(operands: string[], values: PadValues, io: Io): Promise<number> {
  const isScripted = values.commands !== undefined || values.in !== undefined;
  if (operands.length > 1) throw new UsageError('give at most one address to call');
  if (operands.length > 0 && isScripted)
    throw new UsageError('with --commands or --in, put the address in a CALL there');
  const called = operands[0] === undefined ? undefined : address('the address', operands[0]);
  const srcaddr = values.from === undefined ? undefined : address('--from', values.from);
  const cud = callUserData(values.cud);
  const am = new X25AM();
  const program = asUsage(() => new X3PAD(am, runCommand(values), padOptions(values)));

  const runOn = async (transport: Transport, onStarted?: () => void): Promise<number> => {
    // EXTFORMAT lets a Clear carry addresses and facilities. X25NP has no ports, so a call to any address is ours.
    am.addLine(LINE, { transport, srcaddr, extformat: true, netid: 'X25NP' });
    am.addSubdevice(SUBDEVICE, { protocol: 'PTP', cud });
    try {
      await am.start();
      onStarted?.();
      if (io.streams.stdin.isTTY && !isScripted) io.warn(KEYS);
      if (called !== undefined) void program.type(`call ${called}\r`);
      return await converse(program, isScripted, io);
    } finally {
      await am.stop();
    }
  };

  if (values.listen !== undefined) {
    const transport = listeningTransport(values, io);
    const warn = ({ message }: { message: string }): void => io.warn(message);
    transport.on('refused', warn);
    am.on('refused', warn);
    return runOn(transport, () => io.warn(`listening for XOT calls on ${endpointText(transport.address())}`));
  }
  const stray = (['allow', 'proxy'] as const).find((name) => values[name] !== undefined);
  if (stray) throw new UsageError(`--${stray} needs --listen`);
  const gateway = gatewayTransport(values, io);
  if (gateway) return runOn(gateway);
  io.warn(`there is no --gateway, so the only host is a demonstration, at ${DEMO_ADDRESS}: CALL ${DEMO_ADDRESS}`);
  const demo = await startDemo();
  return runOn(demo.transport).finally(demo.stop);
}

export const pad: Command<typeof OPTIONS> = {
  summary: 'Run X3PAD, a terminal for calling hosts over XOT',
  operands: '[ADDRESS]',
  details: `With ADDRESS it begins by calling that. With --listen it takes a call whenever it has none, until its input ends.
With neither --gateway nor --listen there is a demonstration host at ${DEMO_ADDRESS}.
${KEYS}

Examples:
  x25am pad ${DEMO_ADDRESS}
  x25am pad --gateway 127.0.0.1 --from 3110
  x25am pad --listen 1998
  x25am pad --gateway 127.0.0.1 --commands 'call 3120, send report.txt'`,
  options: OPTIONS,
  run,
};
