import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { CONTROL, Line, Network, SETMODE, X25AM } from 'x25am';
import { streamDevice } from 'x25am/node';
import { Terminal } from 'x25am/testing';

test("a server takes calls, a TCP back end's reply, a timer and BREAK through one awaitio(-1) loop", async () => {
  const backEnd = createServer((socket) => socket.on('data', (bytes) => socket.write(`OK ${bytes}`)));
  await once(backEnd.listen(0, '127.0.0.1'), 'listening');
  const socket = connect(backEnd.address().port, '127.0.0.1');
  const network = new Network();
  const am = new X25AM();
  const client = new Line({ transport: network.attach('3110'), address: '3110' });
  const terminal = new Terminal({ transport: network.attach('3111') });
  onTestFinished(async () => {
    socket.end();
    backEnd.close();
    await Promise.all([am.stop(), client.stop()]);
  });
  am.addLine('$PAY', { transport: network.attach('3120'), srcaddr: '3120' });
  am.addLine('$OPS', { transport: network.attach('3130'), srcaddr: '3130' });
  am.addSubdevice('$PAY.#IN', { protocol: 'PTP' });
  am.addSubdevice('$OPS.#TERM', { protocol: 'ITI' });
  am.addDevice('$BACK', streamDevice(socket, socket, { mode: 'lines' }));
  await Promise.all([am.start(), client.start()]);
  const [receive, pay, operator, back] = await Promise.all(
    ['$RECEIVE', '$PAY.#IN', '$OPS.#TERM', '$BACK'].map((name) => am.open(name, { nowait: 1 })),
  );

  await am.setmode(operator, SETMODE.BREAK_OWNER, 1, 0);

  const seen = [];
  async function serve() {
    am.read(receive, 80, { tag: 0 });
    for (const file of [pay, operator]) am.control(file, CONTROL.WAIT_FOR_CALL, { tag: 0 });
    for (;;) {
      const { file, operation, buffer, error } = await am.awaitio(-1).catch((error) => error);
      seen.push(file === receive ? buffer.readInt16BE(0) : `${am.fileinfo(file).name} ${operation}`);
      if (file === back) am.write(pay, buffer, { tag: 0 });
      else if (file === operator) {
        if (error === 0) am.read(operator, 80, { tag: 0 });
      } else if (file === receive && buffer.readInt16BE(0) === -105) return;
      else if (file === receive) {
        am.read(receive, 80, { tag: 0 });
        terminal.pressBreak();
      } else if (operation === 'control') am.read(pay, 80, { tag: 0 });
      else if (operation === 'read') am.writeread(back, buffer, 80, { tag: 0 });
      else am.signaltimeout(1);
    }
  }
  const serving = serve();
  await terminal.call('3130');
  const circuit = await client.call('3120');
  await circuit.send(Buffer.from('PAY 42'));
  expect(`${(await circuit.receive()).data}`).toBe('OK PAY 42');
  await serving;
  expect(seen).toEqual([
    '$OPS.#TERM control',
    '$PAY.#IN control',
    '$PAY.#IN read',
    '$BACK writeread',
    '$PAY.#IN write',
    -22,
    '$OPS.#TERM read',
    -105,
  ]);
});
