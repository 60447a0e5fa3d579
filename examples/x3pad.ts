// X3PAD on your own terminal, calling an ITI application over the embedded network.
// Run it with `npx tsx examples/x3pad.ts`, and type `call 3120`.
import { CONTROL, GuardianError, Network, SETMODE, X3PAD, X25AM } from 'x25am';
import { diskFiles, runOnTerminal } from 'x25am/node';

const network = new Network();
const am = new X25AM();
am.addLine('$X25', { transport: network.attach('3110'), srcaddr: '3110' });
am.addSubdevice('$X25.#PTP', { protocol: 'PTP' });
am.addLine('$HOST', { transport: network.attach('3120'), srcaddr: '3120' });
am.addSubdevice('$HOST.#TERM', { protocol: 'ITI' });
await am.start();

const file = await am.open('$HOST.#TERM');

async function ask(prompt: string): Promise<string> {
  const { buffer } = await am.writeread(file, Buffer.from(prompt), 80);
  return buffer.toString();
}

/** The host: reverses each line until it is given an empty one. */
async function converse(): Promise<void> {
  const name = await ask('Name: ');
  await am.setmode(file, SETMODE.ECHO, 0);
  await ask('Password (any): ');
  await am.setmode(file, SETMODE.ECHO, 1);
  await am.write(file, Buffer.from(`Hello, ${name}. I reverse lines. An empty one ends the call.`));
  for (let line = await ask('> '); line !== ''; line = await ask('> ')) {
    await am.write(file, Buffer.from([...line].reverse().join('')));
  }
}

async function serve(): Promise<void> {
  for (;;) {
    await am.setmode(file, SETMODE.RESTORE);
    await am.setmode(file, SETMODE.BREAK_OWNER, 1);
    await am.control(file, CONTROL.WAIT_FOR_CALL);
    // BREAK (111) and a caller who hangs up (140) both end the conversation.
    await converse().catch((error: unknown) => rethrowUnless(error, [111, 140]));
    await am.control(file, CONTROL.DISCONNECT);
  }
}

function rethrowUnless(error: unknown, expected: number[]): void {
  if (!(error instanceof GuardianError && expected.includes(error.error))) throw error;
}

// Error 66 says that the line has been stopped.
const serving = serve().catch((error: unknown) => rethrowUnless(error, [66]));

console.log('Type CALL 3120, HELP or EXIT. During a call, Ctrl-P gives the prompt back and Ctrl-C is BREAK.');
await runOnTerminal(new X3PAD(am, '$X25.#PTP', { files: diskFiles() }));
await am.stop();
await serving;
