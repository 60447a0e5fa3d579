/**
 * Two terminals that chat, over XOT on this machine. Each is given its own TCP port and then the other's:
 *
 *     npx tsx examples/chat/main.ts 19981 19982      answer WAIT
 *     npx tsx examples/chat/main.ts 19982 19981      answer CALL
 */
import { X25AM } from 'x25am';
import { guardian } from 'x25am/guardian';
import { streamDevice, XotTransport } from 'x25am/node';
import { chat } from './chat';

const [ownPort, otherPort] = process.argv.slice(2).map(Number);
if (ownPort === undefined || !otherPort) {
  console.error('usage: tsx examples/chat/main.ts OWN_PORT OTHER_PORT');
  process.exit(2);
}

const transport = new XotTransport({ listen: { port: ownPort }, gateway: { host: '127.0.0.1', port: otherPort } });
const am = new X25AM();
am.addLine('$X25', { transport, srcaddr: '3110' });
am.addSubdevice('$X25.#CHAT', { protocol: 'PTP', destaddr: '3110' });
am.addDevice('$TERM', streamDevice(process.stdin, process.stdout));
await am.start();
console.log(`Listening on port ${transport.address()?.port}. Ctrl-D ends the chat.`);
const onStop = (code: number): void => {
  process.exitCode = code;
};
await chat(guardian(am, { startup: { in: '$TERM', out: '$X25.#CHAT' }, onStop }));
await am.stop();
