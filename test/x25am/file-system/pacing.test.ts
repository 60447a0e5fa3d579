import { expect, test } from 'vitest';
import { bytes, data, errorOf, type Rig, rig, watch } from '../harness';

/** How long `count` reads take to fail, one after the other. */
async function failingTime({ am, clock }: Rig, file: number, count: number) {
  const start = clock.now();
  for (let i = 0; i < count; i++) expect(await errorOf(clock.run(am.read(file, 80)))).toBe(140);
  return clock.now() - start;
}

test('the first 100 errors 140 come at once, and each further one after 100 ms', async () => {
  const line = await rig();
  const file = await line.open(2);
  await line.lineDown();
  expect(await failingTime(line, file, 100)).toBe(0);
  expect(await failingTime(line, file, 3)).toBe(300);
});

test('other errors are neither counted nor paced', async () => {
  const line = await rig();
  const file = await line.open();
  for (let i = 0; i < 150; i++) expect(await errorOf(line.am.control(file, 99))).toBe(2);
  expect(await failingTime(line, file, 101)).toBe(100);
  expect(await errorOf(line.am.control(file, 99))).toBe(2);
});

test('when the line comes up, a held error comes at once and the count begins again', async () => {
  const line = await rig();
  const file = await line.open();
  await line.lineDown();
  await failingTime(line, file, 100);
  const held = watch(line.am.read(file, 80));
  await line.clock.advance(99);
  expect(held.state).toBe('pending');
  await line.lineUp();
  expect(held.error).toMatchObject({ error: 140 });
  expect(await failingTime(line, file, 101)).toBe(100);
});

test.each(['call', 'answer'] as const)('a call that comes up (%s) begins the count again', async (connect) => {
  const line = await rig();
  const file = await line.open();
  await failingTime(line, file, 101);
  await line[connect](file);
  await line.hangUp();
  expect(await failingTime(line, file, 100)).toBe(0);
});

test('data that moves begins the count again', async () => {
  const line = await rig();
  const file = await line.connected();
  await line.receive(data(0, 0, 0, '41'));
  await line.hangUp();
  for (let i = 0; i < 100; i++) expect(await errorOf(line.am.write(file, bytes('00')))).toBe(140);
  expect(await line.read(file)).toBe('41');
  expect(await failingTime(line, file, 100)).toBe(0);
});

test('a nowait request is paced too, and can be cancelled meanwhile', async () => {
  const { am, clock, open } = await rig();
  const file = await open(0, { nowait: 1 });
  for (let tag = 1; tag <= 101; tag++) {
    am.read(file, 80, { tag });
    await expect(clock.run(am.awaitio(file))).rejects.toMatchObject({ error: 140, tag });
  }
  expect(clock.now()).toBe(100);
  am.read(file, 80, { tag: 1 });
  am.cancel(file);
  expect(clock.pending).toBe(0);
});

test('a signal, a close and a stop each end a held request at once, and leave no timer', async () => {
  const line = await rig();
  const { am, clock } = line;
  const [file, other] = [await line.open(), await line.open()];
  await failingTime(line, file, 100);
  const cancel = new AbortController();
  const held = [am.read(file, 80, { signal: cancel.signal }), am.read(other, 80), am.read(file, 80)].map(watch);
  cancel.abort('enough');
  await am.close(other);
  await am.stop();
  await clock.settle();
  expect(held).toMatchObject([{ error: 'enough' }, { error: { error: 16 } }, { error: { error: 140 } }]);
  expect(clock.pending).toBe(0);
});
