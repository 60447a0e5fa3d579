import { serveDemo } from '../../src/cli/demo-host';
import { XotTransport } from '../../src/node/index';
import { X25AM } from '../../src/x25am/x25am';

/** The demonstration host at 3120, behind an XOT listener on loopback. */
export async function startHost() {
  const am = new X25AM();
  const transport = new XotTransport({ listen: { port: 0 } });
  am.addLine('$HOST', { transport, srcaddr: '3120' });
  am.addSubdevice('$HOST.#TERM', { protocol: 'ITI' });
  await am.start();
  const serving = serveDemo(am, '$HOST.#TERM');
  return { am, port: transport.address().port, stop: () => Promise.all([am.stop(), serving]) };
}

export async function startCaller(port: number) {
  const am = new X25AM();
  am.addLine('$X25', { transport: new XotTransport({ gateway: { host: '127.0.0.1', port } }), srcaddr: '3110' });
  am.addSubdevice('$X25.#PTP', { protocol: 'PTP' });
  await am.start();
  return am;
}

/** Collects output, and waits for text in it. Each wait gives what came since the last. */
export function watcher() {
  let unread = '';
  let wake = () => {};
  return {
    add(bytes: Buffer) {
      unread += bytes;
      wake();
    },
    async see(text: string) {
      while (!unread.includes(text)) {
        await new Promise<void>((resolve) => {
          wake = resolve;
        });
      }
      const seen = unread.slice(0, unread.indexOf(text) + text.length);
      unread = unread.slice(seen.length);
      return seen;
    },
  };
}
