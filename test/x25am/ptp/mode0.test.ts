import { expect, test } from 'vitest';
import { bytes, data, errorOf, part, pattern, rig, rr, watch } from '../harness';

test('M0-1 M0-2 M0-3 PG-7: a record is cut into packets with Q=0, and no empty one follows', async () => {
  const { am, connected, receive, sent } = await rig();
  const file = await connected();
  expect((await am.write(file, pattern(256))).count).toBe(256);
  await sent(data(0, 0, 1, 128), data(1, 0, 0, part(128, 128)));
  await receive(rr(2));
  await am.write(file, bytes('00 07 41'));
  await sent(data(2, 0, 0, '00 07 41'));
});

test('M0-4 M0-6: packets are joined, whatever their Q and their lengths', async () => {
  const { am, connected, receive } = await rig();
  const read = watch(am.read(await connected(), 256));
  await receive(data(0, 0, 1, '41', '90'), data(1, 0, 1, ''));
  expect(read.state).toBe('pending');
  await receive(data(2, 0, 0, '42'));
  expect(read.value).toMatchObject({ buffer: bytes('41 42'), count: 2, dropped: 0 });
});

test.each([0, 1, 128, 130, 265])(
  'M0-5: a read of %i drops the rest of a longer record, with no error',
  async (count) => {
    const { am, connected, receive, read } = await rig();
    const file = await connected();
    const first = watch(am.read(file, count));
    await receive(data(0, 0, 1, 128), data(1, 0, 1, part(128, 128)));
    expect(first.state).toBe('pending');
    await receive(data(2, 0, 0, part(256, 10)), data(3, 0, 0, '58'));
    expect(first.value).toMatchObject({ error: 0, buffer: pattern(count), count, dropped: 266 - count });
    expect(await read(file)).toBe('58');
  },
);

test('M0-9 TSR-2 PG-19: the buffers of the two-step read are ordinary data', async () => {
  const { am, connected, receive, sent } = await rig();
  const file = await connected();
  await receive(data(0, 0, 0, '58 59'), data(1, 0, 0, '5A'));
  expect((await am.writeread(file, bytes('80'), 2)).buffer).toEqual(bytes('58 59'));
  expect((await am.writeread(file, bytes('84 02'), 2)).buffer).toEqual(bytes('5A'));
  await sent(data(0, 0, 0, '80'), data(1, 1, 0, '84 02'));
});

test('PG-8: an interrupt is confirmed and dropped', async () => {
  const { connected, receive, sent, read } = await rig();
  const record = read(await connected());
  await receive(data(0, 0, 1, '41'), '10 01 23 FF');
  await sent('10 01 27');
  await receive(data(1, 0, 0, '42'));
  expect(await record).toBe('41 42');
});

test('PG-5: a reset drops a half-built record', async () => {
  const { am, connected, receive, read } = await rig();
  const file = await connected();
  const first = errorOf(am.read(file, 256));
  await receive(data(0, 0, 1, 128), '10 01 1B 00 00', data(0, 0, 0, '58'));
  expect([await first, await read(file)]).toEqual([122, '58']);
});

test('PG-5: a clear drops an unfinished record, which does not join the next call', async () => {
  const { am, connected, receive, read, hangUp, call } = await rig();
  const file = await connected();
  await receive(data(0, 0, 0, '41'), data(1, 0, 1, 128));
  await hangUp();
  expect([await read(file), await errorOf(am.read(file, 256))]).toEqual(['41', 140]);
  await call(file);
  await receive(data(0, 0, 0, '58'));
  expect(await read(file)).toBe('58');
});

test('D-12: a cancelled READ leaves what it had taken to the next', async () => {
  const { am, open, receive } = await rig({ pvc: true });
  const file = await open(0, { nowait: 3 });
  for (const tag of [1, 2, 3]) am.read(file, 256, { tag });
  await receive(data(0, 0, 1, '41'));
  am.cancel(file);
  await receive(data(1, 0, 1, '42'));
  am.cancelreq(file, 3);
  await receive(data(2, 0, 0, '43'));
  expect(await am.awaitio(file)).toMatchObject({ tag: 2, buffer: bytes('41 42 43') });
});

test('the rest of a record that the last close of a PVC cut short never passes for a whole one', async () => {
  const r = await rig({ pvc: true });
  const first = await r.open();
  await r.receive(data(0, 0, 1, 128), data(1, 0, 1, 128));
  await r.am.write(first, bytes('5A'));
  await r.am.close(first);
  await r.sent(data(0, 0, 0, '5A'), rr(2));
  await r.am.close(await r.open());
  await r.receive(data(2, 0, 1, 128), data(3, 0, 0, 'EE'));
  await r.sent(rr(4));
  await r.receive(data(4, 0, 0, '41'));
  expect(await r.read(await r.open())).toBe('41');
});

test('a reset ends the record that a close cut short, so the next one is whole', async () => {
  const r = await rig({ pvc: true });
  const first = await r.open();
  await r.receive(data(0, 0, 1, 128));
  await r.am.write(first, bytes('5A'));
  await r.am.close(first);
  await r.receive('10 01 1B 00 00', data(0, 0, 0, '41'));
  expect(await r.read(await r.open())).toBe('41');
});
