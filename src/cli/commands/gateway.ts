import { dirname } from 'node:path';
import { deferred } from '../../base/async';
import { show, toError } from '../../base/errors';
import { explainRoute } from '../../gateway/config/explain';
import { readConfigFile } from '../../gateway/config/file';
import type { GatewayConfig } from '../../gateway/config/options';
import { checkConfig } from '../../gateway/config/plan';
import type { CallFacts } from '../../gateway/config/routes';
import { Gateway } from '../../gateway/gateway';
import { endpointText } from '../../trace/endpoint';
import { type Command, EXIT, integerOption, UsageError, type Values } from '../command';
import type { Io } from '../io';
import { RecordLog } from '../record-log';
import { onStopSignal } from '../signals';

const OPTIONS = {
  check: { type: 'boolean', help: 'check the file, and exit' },
  route: { type: 'string', value: 'ADDRESS', help: 'say where a call to this address would go and why, and exit' },
  calling: { type: 'string', value: 'ADDRESS', help: 'with --route: the calling address' },
  'user-data': { type: 'string', value: 'HEX', help: 'with --route: the call user data' },
  grace: { type: 'string', value: 'SECONDS', help: 'how long calls may go on after SIGTERM; 30 by default' },
} as const;

/** How long a stalled reader can hold up the exit. */
const LAST_CHANCE = 2000;

/** Puts the file's name before whatever is wrong with it. */
function withFile<T>(file: string, use: (config: GatewayConfig, directory: string) => T): T {
  try {
    return use(readConfigFile(file), dirname(file));
  } catch (thrown) {
    throw new Error(`${file}: ${toError(thrown).message}`, { cause: thrown });
  }
}

function callIn({ route, calling = '', 'user-data': hex = '' }: Values<typeof OPTIONS>): CallFacts | undefined {
  if (route === undefined && (calling || hex)) throw new UsageError('--calling and --user-data go with --route');
  if (route === undefined) return undefined;
  for (const [name, address] of Object.entries({ route, calling })) {
    if (!/^\d{0,15}$/.test(address)) throw new UsageError(`--${name} must be up to 15 digits, got ${show(address)}`);
  }
  if (!/^([\da-f]{2})*$/i.test(hex)) throw new UsageError('--user-data must be pairs of hex digits');
  return { called: route, calling, userData: Buffer.from(hex, 'hex') };
}

function announce(gateway: Gateway, config: GatewayConfig, io: Io): void {
  const { listen, lines = {}, metrics } = gateway.addresses();
  for (const [index, address] of listen.entries()) {
    const { xot, tcp } = config.listen?.[index] ?? {};
    const what = xot !== undefined ? 'XOT calls' : tcp !== undefined ? 'TCP clients' : 'Telnet users';
    io.warn(`listening for ${what} on ${endpointText(address)}`);
  }
  for (const [name, address] of Object.entries(lines))
    io.warn(`listening for line ${name} on ${endpointText(address)}`);
  if (metrics) io.warn(`serving /metrics and /healthz on ${endpointText(metrics)}`);
}

async function serve(file: string, grace: number, io: Io): Promise<number> {
  const { stdout, stderr } = io.streams;
  const records = new RecordLog(io);
  const [gateway, first] = withFile(file, (config, directory) => [new Gateway(config, { directory }), config] as const);
  gateway.on('callEnd', (record) => records.write(record));
  gateway.on('warning', ({ message }) => io.warn(message));

  const reload = async (): Promise<void> => {
    try {
      announce(gateway, await gateway.reloadFrom(() => readConfigFile(file)), io);
      io.warn(`reloaded ${file}`);
    } catch (thrown) {
      io.warn(`not reloaded, so the old configuration stays: ${file}: ${toError(thrown).message}`);
    }
  };
  const signalled = deferred<string>();
  const stopListening = onStopSignal(signalled.resolve);
  process.on('SIGHUP', reload);
  try {
    await gateway.start();
    announce(gateway, first, io);
    io.warn('ready');
    io.warn(`${await signalled.promise}: taking no new calls, and giving the open ones ${grace} s`);
    await gateway.stop({ wait: grace * 1000 });
  } finally {
    stopListening();
    process.off('SIGHUP', reload);
  }
  records.reportDropped();
  if (stdout.writableLength + stderr.writableLength > 0) setTimeout(() => giveUp(io), LAST_CHANCE).unref();
  return EXIT.ok;
}

/** A pending write would keep the process alive for ever. */
function giveUp(io: Io): void {
  const unread = io.streams.stdout.writableLength;
  if (unread > 0) io.warn(`stdout was not being read: ${unread} bytes of call records were dropped`);
  process.exit();
}

async function run(operands: string[], values: Values<typeof OPTIONS>, io: Io): Promise<number> {
  const [file] = operands;
  if (file === undefined || operands.length > 1) throw new UsageError('give one configuration file');
  const grace = integerOption('grace', values.grace, 0, 86_400) ?? 30;
  const call = callIn(values);
  if (!call && !values.check) return serve(file, grace, io);
  const { listeners, routes, lines } = withFile(file, (config, directory) =>
    checkConfig(config, { directory, transports: [] }),
  );
  const summary = `the configuration is valid: ${listeners.length} listener(s), ${routes.length} route(s), ${lines.size} line(s)`;
  await io.write(`${(call ? explainRoute(routes, call) : [summary]).join('\n')}\n`);
  return EXIT.ok;
}

export const gateway: Command<typeof OPTIONS> = {
  summary: 'Route calls between XOT, LAPB lines, TCP and Telnet, as a JSON file says',
  operands: 'FILE',
  details: [
    'Each call ends with one line of JSON on stdout. SIGHUP reads FILE again, and drops no call. SIGTERM or SIGINT',
    'lets the open calls finish, and a second one ends the gateway at once.',
    '',
    'A FILE that passes XOT calls to a TCP host, with a length of two bytes before each message:',
    '  { "version": 1,',
    '    "listen": [{ "xot": "127.0.0.1:1998" }],',
    '    "routes": [{ "called": "^3120", "tcp": "127.0.0.1:5000", "framing": "length" }] }',
    '',
    'Examples:',
    '  x25am gateway gateway.json',
    '  x25am gateway gateway.json --route 312099',
  ].join('\n'),
  options: OPTIONS,
  run,
};
