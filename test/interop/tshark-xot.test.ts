import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { TraceRecorder, tap, toPcapng } from '../../src/index';
import { listening, start, until } from '../node/xot/rig';
import { run, scratchFolder } from '../support/run';

const folder = scratchFolder('tshark-xot');

test.each([8, 128] as const)('tshark reads our capture of an XOT call and a PVC in modulo %i', async (modulo) => {
  const pvc = { channel: 1, interface: 'Serial0', remoteInterface: 'Serial0', remoteChannel: 1 };
  const far = await listening({}, { pvcs: [pvc] }, { modulo, pvcs: [1] });
  const recorder = new TraceRecorder();
  tap(far.xot, recorder.sink);
  const gateway = far.xot.address();
  const { line } = await start({ gateway, pvcs: [{ ...pvc, gateway }] }, { modulo, pvcs: [1] });
  await until(() => expect(recorder.records).toHaveLength(4));
  const circuit = await line.call('1234', { userData: Buffer.from('c0000000', 'hex') });
  await circuit.send(Buffer.alloc(300, 'x'));
  await far.circuits[0].receive();
  await circuit.interrupt();
  await circuit.reset();
  await circuit.end();
  await line.stop();

  const path = join(folder, `${modulo}.pcapng`);
  writeFileSync(path, toPcapng(recorder));
  const fields = ['_ws.malformed', '_ws.col.Info', 'x25.called_address', 'xot.pvc.init_itf_name'];
  const { status, stdout } = await run('tshark', [
    '-n',
    '-r',
    path,
    '-T',
    'fields',
    ...fields.flatMap((name) => ['-e', name]),
  ]);
  const rows = stdout
    .replace(/\n$/, '')
    .split('\n')
    .map((row) => row.split('\t'));
  expect([status, rows.length]).toEqual([0, recorder.records.length]);
  expect(rows.filter(([malformed]) => malformed)).toEqual([]);
  for (const seen of [/Serial0/, /Call req.*\t1234/, /Call acc/, /Data/, /RR/, /Interrupt/, /Reset/, /Clear Conf/i])
    expect(stdout).toMatch(seen);
});
