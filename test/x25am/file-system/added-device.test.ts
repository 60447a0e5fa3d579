import { expect, test } from 'vitest';
import { X25AM } from 'x25am';
import { errorOf, failureOf, rig } from '../harness';

/** A device whose calls the test settles by hand. */
async function byHand(nowait = 2) {
  const t = await rig();
  const [reads, writes] = [[], []];
  const record = (calls) => (given, signal) =>
    new Promise((resolve, reject) => calls.push({ given, signal, resolve, reject }));
  t.am.addDevice('$BACK', { read: record(reads), write: record(writes) });
  const file = await t.am.open('$back', { nowait });
  return { ...t, file, reads, writes };
}

test('a WRITEREAD writes, then reads, and completes through awaitio(-1)', async () => {
  const { am, clock, file, reads, writes } = await byHand();
  am.writeread(file, Buffer.from('ask'), 4, { tag: 5 });
  expect([`${writes[0].given}`, reads.length]).toEqual(['ask', 0]);
  writes[0].resolve();
  await clock.settle();
  reads[0].resolve(Buffer.from('answer'));
  expect(await am.awaitio(-1)).toMatchObject({ file, tag: 5, buffer: Buffer.from('answ'), dropped: 2 });
  am.read(file, 4, { tag: 6 });
  reads[1].resolve(null);
  expect(await am.awaitio(-1)).toMatchObject({ error: 1, count: 0 });
  expect(am.deviceinfo('$BACK')).toEqual({ type: 0, subtype: 0, recordLength: 132 });
});

test('a call that never settles is aborted by cancel and by close, and holds nothing up', async () => {
  const { am, clock, file, reads, writes } = await byHand();
  for (const tag of [1, 2]) am.write(file, Buffer.of(tag), { tag });
  expect(writes).toHaveLength(1);
  am.cancel(file);
  await clock.settle();
  writes[0].reject(new Error('late'));
  writes[1].resolve();
  expect([writes[0].signal.aborted, (await am.awaitio(file)).tag]).toEqual([true, 2]);
  am.read(file, 1, { tag: 3 });
  await am.close(file);
  expect(reads[0].signal.aborted).toBe(true);
});

test('data of a cancelled read goes to the next read, whether it came before the cancel or after', async () => {
  const { am, clock, file, reads } = await byHand();
  am.read(file, 1, { tag: 1 });
  am.cancel(file);
  am.read(file, 1, { tag: 2 });
  reads[0].resolve(Buffer.from('A'));
  await clock.settle();
  expect(reads[1].signal.aborted).toBe(true);
  am.cancel(file);
  am.read(file, 1, { tag: 3 });
  expect(await am.awaitio(file)).toMatchObject({ tag: 3, buffer: Buffer.from('A') });
});

test('64 late results are kept, and then error 121 says that more were lost', async () => {
  const { am, clock, file, reads } = await byHand();
  for (let n = 0; n < 70; n++) {
    am.read(file, 1, { tag: 1 });
    am.cancel(file);
  }
  for (const [n, read] of reads.entries()) read.resolve(Buffer.of(n));
  await clock.settle();
  const results = [];
  for (let n = 0; n < 66; n++) {
    am.read(file, 1, { tag: 1 });
    results.push(
      await am.awaitio(file, 0).then(
        ({ buffer }) => buffer[0],
        ({ error }) => error,
      ),
    );
  }
  expect(results).toEqual([...Array(64).keys(), 121, 40]);
});

test.each([
  ['throws', () => expect.fail('broken'), /broken/],
  ['rejects', () => Promise.reject('broken'), /broken/],
  ['gives text', async () => 'secret', /must give a Uint8Array or null, got a string of 6/],
])('a read that %s gives error 100', async (_, read, message) => {
  const { am } = await rig();
  am.addDevice('$BACK', { read });
  const file = await am.open('$BACK');
  expect(await failureOf(am.read(file, 1))).toMatchObject({ error: 100, message: expect.stringMatching(message) });
  expect([await errorOf(am.write(file, Buffer.of(1))), await errorOf(am.control(file, 11))]).toEqual([2, 2]);
});

test('addDevice refuses a wrong argument by name, and adds nothing', async () => {
  const { am, peer } = await rig();
  const read = () => null;
  expect(() => am.addDevice('BACK', { read })).toThrow(/"BACK" is not the name of a device/);
  for (const name of ['$L', '$RECEIVE']) expect(() => am.addDevice(name, { read })).toThrow(/already/);
  expect(() => am.addDevice('$BACK', {})).toThrow(/the device must be/);
  expect(() => am.addDevice('$BACK', { read, write: 1 })).toThrow(/write must be a function/);
  expect(() => am.addDevice('$BACK', { read, devtype: [6] })).toThrow(/devtype must be/);
  expect(await errorOf(am.open('$BACK'))).toBe(14);
  am.addDevice('$BACK', { read });
  expect(() => am.addLine('$BACK', { transport: peer })).toThrow(/already a device/);
});

test.each(['read', 'write'])('a loop on a device whose %s answers at once lets timers run', async (operation) => {
  const am = new X25AM();
  am.addDevice('$FAST', { read: () => Buffer.of(1), write() {} });
  const file = await am.open('$FAST');
  let hasFired = false;
  setTimeout(() => (hasFired = true), 1);
  for (let n = 0; n < 500_000 && !hasFired; n++) await am[operation](file, operation === 'read' ? 1 : Buffer.of(1));
  expect(hasFired).toBe(true);
});
