/**
 * An X.25 echo service over WebSocket, and the page that calls it.
 *
 *   npx tsx examples/browser-echo/server.ts [PORT]
 */
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';
import { WebSocketServer } from 'ws';
import { type IncomingCall, Line, WebSocketTransport } from 'x25am';

const here = (name: string): string => fileURLToPath(new URL(name, import.meta.url));
const { outputFiles } = buildSync({ entryPoints: [here('page.ts')], bundle: true, format: 'esm', write: false });
const FILES = new Map([
  ['/', { type: 'text/html', body: readFileSync(here('index.html'), 'utf8') }],
  ['/page.js', { type: 'text/javascript', body: outputFiles[0]?.text }],
]);

const web = createServer((request, response) => {
  const file = FILES.get(request.url ?? '');
  response.writeHead(file ? 200 : 404, { 'content-type': file?.type ?? 'text/plain' }).end(file?.body);
});
await once(web.listen(Number(process.argv[2] ?? 0), '127.0.0.1'), 'listening');
const { port } = web.address() as AddressInfo;

async function echo(incoming: IncomingCall): Promise<void> {
  const circuit = incoming.accept();
  for await (const { data } of circuit) await circuit.send(data);
}

// A browser lets any site open a WebSocket, so the server must check whose page it is.
const ORIGINS = [`http://127.0.0.1:${port}`, `http://localhost:${port}`];
const verifyClient = ({ origin }: { origin: string }): boolean => ORIGINS.includes(origin);
const log = ({ message }: Error): void => console.error(message);

new WebSocketServer({ server: web, maxPayload: 4100, verifyClient }).on('connection', (socket) => {
  const line = new Line({ transport: new WebSocketTransport(socket), role: 'dce', address: '3120' });
  line.on('call', echo).on('error', log);
  socket.on('close', () => line.stop().catch(log));
  line.start().catch(log);
});
console.log(`The page is at http://127.0.0.1:${port}/ (Ctrl-C stops it)`);
