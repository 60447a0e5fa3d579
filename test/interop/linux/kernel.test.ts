/** Against a real kernel. With `RECORD=1`, the frames of each exchange that passes replace those that `npm test` replays. */
import { expect, onTestFinished, test } from 'vitest';
import { Line, Network, TraceRecorder, tap } from 'x25am';
import { XotTransport } from 'x25am/node';
import { lineOptions, saveFrames, TITLED } from '../../support/linux-exchanges';
import { boot, build } from './guest';

const folder = build();

test.each(TITLED)('%s', async (_, exchange) => {
  const guest = await boot(folder, exchange.guest);
  const recorder = new TraceRecorder();
  const line = new Line({ transport: tap(guest.transport, recorder.sink), ...lineOptions(exchange) });
  onTestFinished(() => line.stop());
  if (!exchange.opensLink) await guest.prints(/^READY /);
  await exchange.play(line);
  for (const wanted of exchange.prints) await guest.prints(wanted);
  const [, kernel] = await guest.prints(/^BOOT linux=(.*)/);
  if (process.env.RECORD) saveFrames(exchange, kernel, recorder.records);
});

test('a call from the kernel crosses our gateway to an XOT listener', async () => {
  const listener = new XotTransport({ listen: { port: 0 } });
  const host = new Line({ transport: listener });
  const callers = [];
  host.on('call', async (incoming) => {
    callers.push(incoming.calling);
    const circuit = incoming.accept();
    circuit.on('interrupt', (data) => circuit.interrupt(data));
    for await (const { data, q } of circuit) await circuit.send(data, { q });
  });
  const gateway = new Network();
  onTestFinished(() => gateway.stop().then(() => host.stop()));
  await host.start();
  await gateway.connect(new XotTransport({ gateway: listener.address() }), { prefix: '' });

  const guest = await boot(folder, 'call to=2000 size=1000 records=100 q=1 interrupt=3');
  await gateway.connect(guest.transport, { prefix: '1' });
  await guest.prints(/^PASS records=100 bytes=100000 /);
  expect(callers).toEqual(['1000']);
});
