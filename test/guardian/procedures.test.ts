import { expect, test, vi } from 'vitest';
import { X25AM } from 'x25am';
import { CCE, CCG, CCL, guardian, ref } from 'x25am/guardian';
import { data, hex, rig, watch } from '../x25am/harness';

const padded = (...parts: string[]) =>
  parts
    .map((part) => part.padEnd(8))
    .join('')
    .padEnd(24);

async function opened(flags = 0, options = {}) {
  const t = await rig({ pvc: true, su: { recsize: 256 } });
  const g = guardian(t.am, options);
  const file = ref();
  expect(await g.OPEN('$L.#A', file, flags)).toBe(CCE);
  const errorOn = (number = file.value) => {
    const error = ref();
    g.FILEINFO(number, error);
    return error.value;
  };
  return { ...t, ...g, f: file.value, errorOn };
}

test("waited calls use the caller's buffer and counts", async () => {
  const { WRITEX, WRITEREADX, f, sent, receive } = await opened();
  const [buffer, count] = [Buffer.from('ABCD'), ref()];
  expect([await WRITEX(f, buffer, 1, count), count.value]).toEqual([CCE, 1]);
  const reply = WRITEREADX(f, buffer, 2, 3, count);
  await sent(data(0, 0, 0, '41'), data(1, 0, 0, '41 42'));
  await receive(data(0, 2, 0, '78 79 7a 7a'));
  expect([await reply, count.value, `${buffer}`]).toEqual([CCE, 3, 'xyzD']);
});

test('the depth makes a call nowait, and each buffer is found again whatever the tags', async () => {
  const { READ, AWAITIO, CANCELREQ, f, receive, errorOn } = await opened(3);
  const buffers = [Buffer.alloc(1), Buffer.alloc(1), Buffer.alloc(1)];
  for (const [at, tag] of [undefined, 0xffffffff, undefined].entries()) await READ(f, buffers[at], 1, undefined, tag);
  expect([await READ(f, buffers[0], 1), errorOn()]).toEqual([CCL, 28]);
  expect([CANCELREQ(f, 5), errorOn(), CANCELREQ(f, -1)]).toEqual([CCL, 26, CCE]);
  await receive(data(0, 0, 0, '41'), data(1, 0, 0, '42'));
  for (const at of [0, 2]) {
    const [file, buffer, count, tag] = [ref(-1), ref(), ref(), ref(9)];
    expect([await AWAITIO(file, buffer, count, tag), file.value, count.value, tag.value]).toEqual([CCE, f, 1, 0]);
    expect(buffer.value).toBe(buffers[at]);
  }
  expect(buffers.map(hex)).toEqual(['41', '00', '42']);
  expect([await AWAITIO(-1), errorOn(-1)]).toEqual([CCL, 26]);
});

test("AWAITIO gives a failed or timed-out request's file and tag", async () => {
  const { READ, AWAITIO, f, clock, receive, errorOn } = await opened(1);
  const [file, tag] = [ref(f), ref()];
  await READ(f, Buffer.alloc(1), 1, undefined, -7);
  expect([await clock.run(AWAITIO(file, undefined, undefined, tag, 5)), errorOn(), tag.value]).toEqual([CCL, 40, -7]);
  await READ(f, Buffer.alloc(1), 1, undefined, 8);
  await receive('10 01 1b 00 00');
  file.value = -1;
  expect([await AWAITIO(file, undefined, undefined, tag), file.value, errorOn(), tag.value]).toEqual([CCL, f, 122, 8]);
});

test('wrong arguments do nothing', async () => {
  const { OPEN, READ, WRITE, SETMODE, CLOSE, f, sent, errorOn, am } = await opened();
  const [buffer, file] = [Buffer.alloc(2), ref()];
  expect([await WRITE(f, buffer, 3), errorOn()]).toEqual([CCL, 21]);
  expect([await READ(f, buffer), errorOn()]).toEqual([CCL, 29]);
  expect([await WRITE(f, 'AB', 2), errorOn()]).toEqual([CCL, 22]);
  expect([await SETMODE(f, 99), errorOn()]).toEqual([CCG, 2]);
  expect([await OPEN('$L.#B', file), file.value, errorOn(-1)]).toEqual([CCL, -1, 14]);
  expect([await CLOSE(9), errorOn(9)]).toEqual([CCL, 16]);
  await expect(WRITE(f, buffer, 2, 0)).rejects.toThrow(/^countWritten must be a ref/);
  await expect(OPEN('$L.#A', 1)).rejects.toThrow(/^file must be a ref/);
  await expect(SETMODE(f, 31, 1, 0, Buffer.alloc(3))).rejects.toThrow(/^lastParams must be/);
  expect(() => guardian({})).toThrow(/^am must be/);
  expect(() => guardian(am, { startup: { in: '$TERM!' } })).toThrow(/^startup.in must be/);
  await sent();
});

test('SETMODE and SETPARAM are waited on a nowait file, unless they are asked not to be', async () => {
  const { SETMODE, SETMODENOWAIT, SETPARAM, AWAITIO, f } = await opened(1);
  const [words, bytes, count, tag] = [[9, 9], Buffer.alloc(4), ref(), ref()];
  expect([await SETMODE(f, 31, 1, 0, words), words]).toEqual([CCE, [0, 0]]);
  await SETMODENOWAIT(f, 31, 0, 0, bytes, 3);
  expect([await AWAITIO(f, undefined, undefined, tag), tag.value, hex(bytes)]).toEqual([CCE, 3, '00 01 00 00']);
  expect(await SETPARAM(f, 1, Buffer.from('1234567'), 3)).toBe(CCE);
  await SETPARAM(f, 1, undefined, undefined, bytes, count, undefined, 4);
  expect([await AWAITIO(f), bytes.toString('latin1', 0, count.value)]).toEqual([CCE, '123']);
});

test('FILE_OPEN_ can be nowait, and the FILE_ procedures give error numbers', async () => {
  const { FILE_OPEN_, FILE_CLOSE_, FILE_GETINFO_, AWAITIO } = await opened();
  const [file, tag, error, name, type] = [ref(), ref(), ref(), ref(''), []];
  expect(await FILE_OPEN_('$L.#A', file, 0, 1)).toBe(12);
  expect(await FILE_OPEN_('$L.#A', file, 0, 0, 1, 0, 0x4000)).toBe(0);
  expect([await AWAITIO(file, undefined, undefined, tag), tag.value]).toEqual([CCE, -30]);
  expect([FILE_GETINFO_(file.value, error, name, undefined, type), name.value, type]).toEqual([
    0,
    '$L.#A',
    [9, 0, -1, -1, -1],
  ]);
  expect([await FILE_CLOSE_(file.value), await FILE_CLOSE_(file.value), FILE_GETINFO_(file.value)]).toEqual([
    0, 16, 16,
  ]);
});

test('DEVICEINFO and FILE_GETINFOBYNAME_ work by name', async () => {
  const { DEVICEINFO, FILE_GETINFOBYNAME_, am } = await opened();
  am.addSubdevice('$L.#T', { protocol: 'ITI', devtype: [6, 4], recsize: 80 });
  const [devtype, length, type] = [ref(), ref(), new Int16Array(5)];
  const info = (name: string) => [DEVICEINFO(name, devtype, length), devtype.value, length.value];
  expect(['$L.#A', '$L.#T', '$RECEIVE', '$L.#NONE'].map(info)).toEqual([
    [CCE, 0x4240, 256],
    [CCE, 0x4184, 80],
    [CCE, 0x80, 132],
    [CCE, 0, 0],
  ]);
  expect([FILE_GETINFOBYNAME_('$L.#T', type, length), [...type], length.value]).toEqual([0, [6, 4, -1, -1, -1], 80]);
  expect(FILE_GETINFOBYNAME_('$NONE')).toBe(14);
});

test.each([
  ['$x25.#ptp, more', 9, padded('$X25', '#PTP'), '$X25.#PTP'],
  ['\\PROD.$X25.#PTP', 15, padded('\\\xffX25', '#PTP'), '$X25.#PTP'],
  ['$RECEIVE', 8, padded('$RECEIVE'), '$RECEIVE'],
  ['log', 3, padded('$DATA', 'APP', 'LOG'), '$DATA.APP.LOG'],
  ['old.log', 7, padded('$DATA', 'OLD', 'LOG'), '$DATA.OLD.LOG'],
  ['\\PROD.$SEVENCH', 0, padded(), ''],
  ['$X25.#', 0, padded(), ''],
  ['', 0, padded(), ''],
])('FNAMEEXPAND and FNAMECOLLAPSE of %j', async (name, length, expanded, collapsed) => {
  const { FNAMEEXPAND, FNAMECOLLAPSE } = await opened();
  const [internal, external] = [Buffer.alloc(24, ' '), Buffer.alloc(34)];
  expect([FNAMEEXPAND(name, internal, Buffer.from(padded('$DATA', 'APP'))), internal.toString('latin1')]).toEqual([
    length,
    expanded,
  ]);
  expect(external.toString('latin1', 0, FNAMECOLLAPSE(internal, external))).toBe(collapsed);
});

test('$RECEIVE has the startup message, and then a timer gives CCG', async () => {
  const t = await opened(0, { startup: { in: '$term', out: '$L.#A', param: 'GO' } });
  const [file, count, tag, buffer] = [ref(), ref(), ref(), Buffer.alloc(596)];
  await t.OPEN('$RECEIVE', file);
  expect(await t.READ(file.value, buffer, 596, count)).toBe(CCE);
  expect(buffer.toString('latin1', 0, count.value)).toBe(
    `\xff\xff$SYSTEM SYSTEM  ${padded('$TERM')}${padded('$L', '#A')}GO\0\0`,
  );
  expect([t.SIGNALTIMEOUT(0), t.SIGNALTIMEOUT(1, 1, 0, tag), t.SIGNALTIMEOUT(2, 2)]).toEqual([CCG, CCE, CCE]);
  expect([t.CANCELTIMEOUT(tag.value), t.CANCELTIMEOUT(tag.value)]).toEqual([CCE, CCG]);
  expect([await t.clock.run(t.READ(file.value, buffer, 596, count)), t.errorOn(file.value)]).toEqual([CCG, 6]);
  expect(hex(buffer.subarray(0, count.value))).toBe('ff ea 00 02 00 00 00 00');
  const delay = watch(t.DELAY(100));
  await t.clock.advance(999);
  expect(delay.state).toBe('pending');
  await t.clock.advance(1);
  expect(delay.state).toBe('done');
});

test.each([
  ['STOP', 0],
  ['ABEND', 1],
])('%s closes the files, and tells onStop once', async (name, code) => {
  const onStop = vi.fn(() => Promise.reject(new Error('mine')));
  const t = await opened(0, { onStop });
  const reported = new Promise((resolve) => t.am.on('error', resolve));
  const reading = t.READ(t.f, Buffer.alloc(1), 1);
  t[name]();
  t.STOP();
  expect([onStop.mock.calls, await reading, await t.OPEN('$L.#A', ref())]).toEqual([[[code]], CCL, CCL]);
  expect(await t.am.open('$L.#A', { exclusion: 'exclusive' })).toBe(1);
  expect(await reported).toMatchObject({ message: 'mine' });
});

test.each([
  ['OPEN', ['$RECEIVE', ref(), 1e9]],
  ['READ', [0, Buffer.alloc(1), 2]],
  ['AWAITIO', [-1]],
])('a loop on a %s that is refused lets timers run', async (name, args) => {
  const procedure = guardian(new X25AM())[name];
  let hasFired = false;
  setTimeout(() => (hasFired = true), 1);
  for (let n = 0; n < 500_000 && !hasFired; n++) await procedure(...args);
  expect([hasFired, await procedure(...args)]).toEqual([true, CCL]);
});
