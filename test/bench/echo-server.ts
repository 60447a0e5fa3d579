/** The far end of the 10,000 calls. One process could not hold both ends under a usual limit on open files. */
import { memoryHeld } from '../support/memory';
import { Line, XotTransport } from './measure';

const before = await memoryHeld();
const lines = [];
const addresses = [];
while (lines.length < Number(process.argv[2])) {
  const transport = new XotTransport({ listen: { port: 0 } });
  const line = new Line({ transport }).on('call', async (incoming) => {
    const circuit = incoming.accept();
    for await (const { data } of circuit) await circuit.send(data);
  });
  await line.start();
  lines.push(line);
  addresses.push(transport.address());
}
process.on('message', async () => process.send((await memoryHeld()) - before));
process.on('disconnect', () => Promise.all(lines.map((line) => line.stop())));
process.send(addresses);
