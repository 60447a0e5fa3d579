import { expect, test } from 'vitest';
import { bytes, dial, HOST, listening, text, until } from '../node/xot/rig';
import { startProgram } from '../support/program';

test('each client is a call, each message a record, and a failure ends only its own', async () => {
  const { port: hostPort, circuits, line } = await listening();
  const { port, output } = await startProgram('examples/tcp-bridge.ts', ['0', `${HOST}:${hostPort}`, '1234']);
  const terminal = await dial(port, 'byte by byte');
  await terminal.write(bytes('0002 6869 0001 21'));
  await until(() => expect(circuits).toHaveLength(1));
  expect([await text(circuits[0]), await text(circuits[0])]).toEqual(['hi', '!']);

  (await dial(port)).socket.end(bytes('0005 68'));
  await until(() => expect(circuits).toHaveLength(2));
  expect((await circuits[1].closed).diagnostic).toBe(242);

  terminal.socket.end();
  await circuits[0].send(Buffer.alloc(300, 0xaa));
  await circuits[0].end();
  await terminal.closed;
  expect(terminal.unread).toBe(`012c${'aa'.repeat(300)}`);

  await line.stop();
  await (await dial(port)).expectClose();
  await until(() => expect(output()).toMatch(/middle of a message\n.*ECONNREFUSED.*\n$/));
});
