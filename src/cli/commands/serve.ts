import { deferred, within } from '../../base/async';
import { toError } from '../../base/errors';
import { DIAGNOSTIC } from '../../codec/diagnostics';
import { echo } from '../../gateway/calls/echo';
import type { IncomingCall } from '../../line/incoming';
import { Line } from '../../line/line';
import { endpointText } from '../../trace/endpoint';
import { type Command, EXIT, integerOption, type Values } from '../command';
import type { Io } from '../io';
import { runProgram } from '../program';
import { onStopSignal } from '../signals';
import { LISTEN_OPTIONS, listeningTransport } from '../xot-options';

const OPTIONS = {
  ...LISTEN_OPTIONS,
  'max-calls': { type: 'string', value: 'N', help: 'refuse calls while this many are being served; 256 by default' },
  grace: {
    type: 'string',
    value: 'SECONDS',
    help: 'how long a program may outlive its call, or a signal; 10 by default',
  },
  once: { type: 'boolean', help: 'serve one call, and exit' },
} as const;

async function run([command, ...args]: string[], values: Values<typeof OPTIONS>, io: Io): Promise<number> {
  const maxCalls = values.once ? 1 : (integerOption('max-calls', values['max-calls'], 1, 4095) ?? 256);
  const grace = (integerOption('grace', values.grace, 0, 86_400) ?? 10) * 1000;
  const transport = listeningTransport(values, io);
  // Each connection uses its caller's modulo. The line uses 128, which has room for any window.
  const line = new Line({ transport, modulo: 128 });
  const serving = new Set<Promise<void>>();
  const finished = deferred();
  const stop = (): void => finished.resolve();
  const cutOff = new AbortController();
  let isStopping = false;
  let code: number = EXIT.ok;

  const serve = async (incoming: IncomingCall, subject: string): Promise<void> => {
    try {
      await (command === undefined
        ? echo(incoming.accept())
        : runProgram(incoming, { command, args, grace, cutOff: cutOff.signal }));
      io.warn(`${subject} has ended`);
    } catch (thrown) {
      incoming.reject({ diagnostic: DIAGNOSTIC.dteNotOperational });
      io.warn(`${subject} has failed: ${toError(thrown).message}`);
      if (values.once) code = EXIT.failed;
    }
  };
  line.on('call', async (incoming) => {
    const subject = `the call from ${incoming.calling || 'no address'} at ${incoming.peer} to ${incoming.called || 'no address'}`;
    if (isStopping || serving.size >= maxCalls) {
      io.warn(`${subject} is refused: ${isStopping ? 'the server is stopping' : `${maxCalls} are being served`}`);
      incoming.reject({ diagnostic: isStopping ? DIAGNOSTIC.dteNotOperational : DIAGNOSTIC.noChannel });
      return;
    }
    io.warn(`${subject} has come`);
    const call = serve(incoming, subject);
    serving.add(call);
    await call;
    serving.delete(call);
    if (values.once) stop();
  });
  transport.on('refused', ({ message }) => io.warn(message));
  if (!values.once) transport.on('lost', ({ message }) => io.warn(message));

  await line.start();
  const stopListening = onStopSignal(stop);
  io.warn(`listening for XOT calls on ${endpointText(transport.address())}`);
  await finished.promise;
  stopListening();
  isStopping = true;
  if (command !== undefined && serving.size > 0) {
    io.warn(`stopping; running programs have ${grace / 1000} s to finish`);
    await within(line.clock, grace, Promise.all(serving));
  }
  cutOff.abort();
  await line.stop().finally(() => Promise.all(serving));
  return code;
}

export const serve: Command<typeof OPTIONS> = {
  summary: 'Answer calls over XOT, with an echo or with a program for each',
  operands: '[-- PROGRAM [ARGUMENT...]]',
  details: [
    'PROGRAM is started without a shell, with the call as its stdin and stdout, and with X25_CALLED, X25_CALLING,',
    'X25_USER_DATA (hex) and X25_PEER in its environment. The call is cleared when it exits.',
    '',
    'Examples:',
    '  x25am serve',
    '  x25am serve --listen 0.0.0.0:1998 --allow 192.0.2.0/24 -- date -u',
  ].join('\n'),
  options: OPTIONS,
  run,
};
