/** The modes differ in their buffers only: a peer cannot tell them apart. */
import { describe, expect, test } from 'vitest';
import { Line, memoryPair, Network, X25AM } from 'x25am';
import { VirtualClock } from 'x25am/testing';
import { bytes, data, hex, outgoing, part, pattern, rig, rr, watch } from '../harness';

const MODES = [0, 1, 2, 3];

/** What an application in each mode does to send and receive whole records. */
function recordsOn(am, file, mode) {
  const size = mode === 3 ? 256 : 128;
  return {
    async send(record) {
      if (mode === 0) return void (await am.write(file, record));
      for (let at = 0; at === 0 || at < record.length; at += size) {
        const mcw = Uint8Array.of(0, at + size < record.length ? 1 : 0);
        await am.write(file, Buffer.concat([mcw, record.subarray(at, at + size)]));
      }
    },
    async receive() {
      if (mode === 0) return (await am.read(file, 4096)).buffer;
      for (const pieces = []; ; ) {
        const { buffer } = await am.read(file, size + 2);
        if (buffer[0] === 0x01) continue;
        pieces.push(buffer.subarray(2));
        if (buffer[1] === 0) return Buffer.concat(pieces);
      }
    },
  };
}

test.each(MODES)('mode %i puts the same bytes on the wire as the others', async (mode) => {
  const { am, open, receive, sent } = await rig();
  const file = await open(mode);
  const records = recordsOn(am, file, mode);
  const reply = watch(
    (async () => {
      await am.control(file, 17);
      await records.send(pattern(300));
      const record = await records.receive();
      await records.send(bytes('41'));
      await am.control(file, 12);
      return record;
    })(),
  );
  await sent(outgoing());
  await receive('10 01 0F');
  await sent(data(0, 0, 1, 128), data(1, 0, 1, part(128, 128)));
  await receive(rr(2));
  await sent(data(2, 0, 0, part(256, 44)));
  await receive(data(0, 3, 1, 128), data(1, 3, 1, part(128, 128)));
  await sent(rr(2));
  await receive(data(2, 3, 0, part(256, 4)));
  await sent(data(3, 3, 0, '41'), '10 01 13 00 00');
  await receive('10 01 17');
  expect(reply.value).toEqual(pattern(260));
});

const RECORDS = [0, 1, 127, 128, 129, 256, 257, 1000, 4096].map((length) => pattern(length, length));

/** Both ends send every record at once, and each must receive them all. */
async function exchange(clock, ends) {
  const run = async ({ send, receive }) => {
    const received = [];
    const sending = (async () => {
      for (const record of RECORDS) await send(record);
    })();
    while (received.length < RECORDS.length) received.push(hex(await receive()));
    await sending;
    return received;
  };
  expect(await clock.run(Promise.all(ends.map(run)))).toEqual([RECORDS.map(hex), RECORDS.map(hex)]);
}

describe.each(MODES)('mode %i', (mode) => {
  test.each(MODES)('talks to mode %i, across the network', async (otherMode) => {
    const clock = new VirtualClock();
    const network = new Network({ clock });
    const am = new X25AM({ clock });
    am.addLine('$A', { transport: network.attach('3110'), srcaddr: '3110' });
    am.addLine('$B', { transport: network.attach('3120'), srcaddr: '3120', l3window: 3 });
    am.addSubdevice('$A.#OUT', { protocol: 'PTP', destaddr: '312099' });
    am.addSubdevice('$B.#IN', { protocol: 'PTP', port: 99 });
    await clock.run(am.start());
    const other = am.process();
    const [caller, callee] = [await am.open('$A.#OUT'), await other.open('$B.#IN')];
    await am.setmode(caller, 31, mode);
    await other.setmode(callee, 31, otherMode);
    await clock.run(Promise.all([other.control(callee, 11), am.control(caller, 17)]));
    await exchange(clock, [recordsOn(am, caller, mode), recordsOn(other, callee, otherMode)]);
    await clock.run(am.stop());
  });

  test.each(['calls', 'is called by'])('%s a Line that faces it', async (direction) => {
    const clock = new VirtualClock();
    const [near, far] = memoryPair();
    const am = new X25AM({ clock });
    am.addLine('$A', { transport: near, srcaddr: '3110' });
    am.addSubdevice('$A.#P', { protocol: 'PTP', destaddr: '3120' });
    const line = new Line({ transport: far, address: '3120', role: 'dce', clock });
    await clock.run(Promise.all([am.start(), line.start()]));
    const file = await am.open('$A.#P');
    await am.setmode(file, 31, mode);
    const answered = new Promise((resolve) => line.on('call', (incoming) => resolve(incoming.accept())));
    const [, circuit] = await clock.run(
      Promise.all(direction === 'calls' ? [am.control(file, 17), answered] : [am.control(file, 11), line.call('3110')]),
    );
    const direct = { send: (record) => circuit.send(record), receive: async () => (await circuit.receive()).data };
    await exchange(clock, [recordsOn(am, file, mode), direct]);
    await clock.run(am.control(file, 12));
    expect(await circuit.receive()).toBeNull();
    await clock.run(Promise.all([am.stop(), line.stop()]));
  });
});
