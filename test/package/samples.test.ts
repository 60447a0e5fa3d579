/** The two programs that users start from, run against the build as ESM and as CJS. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { run, scratchFolder } from '../support/run';

const FACADE = `
  const network = new Network();
  const am = new X25AM();
  am.addLine('$A', { transport: network.attach('3110'), srcaddr: '3110' });
  am.addLine('$B', { transport: network.attach('3120'), srcaddr: '3120' });
  am.addSubdevice('$A.#OUT', { protocol: 'PTP', destaddr: '312099' });
  am.addSubdevice('$B.#IN', { protocol: 'PTP', port: 99 });
  await am.start();

  const caller = await am.open('$A.#OUT');
  const callee = await am.open('$B.#IN');
  await Promise.all([am.control(callee, 11), am.control(caller, 17)]);
  await am.write(caller, Buffer.from('hello'));
  const { buffer } = await am.read(callee, 256);
  await am.control(caller, 12);
  await am.stop();
  console.log(String(buffer));
`;

const DIRECT = `
  const network = new Network();
  const transport = network.attach('3110');
  const [userData, packetSize, window, bytes] = [Buffer.from('c0000000', 'hex'), 256, 4, Buffer.alloc(1000, 'x')];
  const serve = (circuit) => circuit.end();
  const peer = new Line({ transport: network.attach('3120'), address: '3120' });
  peer.on('call', async (incoming) => {
    const circuit = incoming.accept();
    const { data } = await circuit.receive();
    for (const reply of [data, Buffer.from('one'), Buffer.from('two')]) await circuit.send(reply);
    await circuit.end();
  });
  await peer.start();

  const line = new Line({ transport, address: '3110' });
  await line.start();
  line.on('call', (incoming) => serve(incoming.accept()));
  const circuit = await line.call('3120', { userData, packetSize, window });
  await circuit.send(bytes, { q: false });
  const record = await circuit.receive();
  for await (const { data } of circuit) console.log(String(data));
  await circuit.end();
  await line.stop();

  await peer.stop();
  console.log(record.data.equals(bytes), record.q);
`;

/** One class, whichever entry point it is reached through, and class fields that survived the build. */
const ENTRY_POINTS = `
  const refusals = [() => new XotTransport({ nonsense: 1 }), () => lossy(memoryPair()[0], { nonsense: 1 })].map((make) => {
    try { make(); } catch (error) { return error instanceof X25Error && error.code; }
  });
  const clock = new VirtualClock();
  const failure = await clock.run(new Line({ transport: memoryPair()[0], clock }).start()).catch((error) => error);
  console.log(...refusals, failure.code);
`;

const IMPORTS = {
  x25am: 'Line, Network, X25AM, X25Error, memoryPair',
  'x25am/node': 'XotTransport',
  'x25am/testing': 'VirtualClock, lossy',
};

const FORMATS = {
  mjs: (body: string) => [
    ...Object.entries(IMPORTS).map(([from, names]) => `import { ${names} } from '${from}';`),
    body,
  ],
  cjs: (body: string) => [
    ...Object.entries(IMPORTS).map(([from, names]) => `const { ${names} } = require('${from}');`),
    `(async () => {${body}})();`,
  ],
};

const folder = scratchFolder('samples');

describe.each(['mjs', 'cjs'] as const)('from %s', (format) => {
  test.each([
    ['facade', FACADE, 'hello\n'],
    ['direct', DIRECT, 'one\ntwo\ntrue false\n'],
    ['entry-points', ENTRY_POINTS, 'X25_INVALID_ARGUMENT X25_INVALID_ARGUMENT X25_TIMEOUT\n'],
  ])('the %s program runs, and the process exits by itself', async (name, body, stdout) => {
    const path = join(folder, `${name}.${format}`);
    writeFileSync(path, FORMATS[format](body).join('\n'));
    expect(await run(process.execPath, [path])).toEqual({ status: 0, stdout, stderr: '' });
  });
});
