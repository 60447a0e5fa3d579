/** A transport of your own: X.25 packets over a MessagePort, as between a page and its worker. */
import { Line, type Transport, type TransportSink } from 'x25am';

/** What a page's `MessagePort` and that of `worker_threads` have in common. */
interface Port extends Pick<EventTarget, 'addEventListener' | 'removeEventListener'> {
  postMessage(message: Uint8Array): void;
  start(): void;
}

function portTransport(port: Port): Transport {
  let line: TransportSink | undefined;
  let closed: Error | undefined;
  const onMessage = (event: Event): void => line?.receive((event as MessageEvent).data);
  // Without `down`, calls would hang for ever once the other side had gone.
  port.addEventListener('close', () => {
    closed = new Error('the port was closed');
    line?.down(closed);
  });
  return {
    carries: 'packets', // A port loses nothing. Over anything that can, say 'frames', and the line runs LAPB.
    open(sink: TransportSink): void {
      if (closed) throw closed;
      line = sink;
      port.addEventListener('message', onMessage);
      port.start();
      sink.up();
    },
    send(packet: Uint8Array): void {
      port.postMessage(new Uint8Array(packet)); // A view would be posted with all the memory behind it.
    },
    close(): void {
      line = undefined;
      port.removeEventListener('message', onMessage);
    },
  };
}

const { port1, port2 } = new MessageChannel();
const client = new Line({ transport: portTransport(port1), address: '3110' });
const server = new Line({ transport: portTransport(port2), address: '3120', role: 'dce' });

server.on('call', async (incoming): Promise<void> => {
  const circuit = incoming.accept();
  for await (const { data } of circuit) await circuit.send(Buffer.from(String(data).toUpperCase()));
});
await Promise.all([client.start(), server.start()]);

const circuit = await client.call('3120');
await circuit.send(Buffer.from('hello over a message port'));
console.log(String((await circuit.receive())?.data));
await circuit.end();
await Promise.all([client.stop(), server.stop()]);
