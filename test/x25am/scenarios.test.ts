import { describe, expect, test } from 'vitest';
import { Network, X25AM } from 'x25am';
import {
  block,
  bytes,
  data,
  errorOf,
  hex,
  INCOMING,
  outgoing,
  part,
  pattern,
  type Rig,
  rig,
  rr,
  watch,
} from './harness';

const ACCEPTED = '10 01 0F 00 00';
const CLEAR = '10 01 13 00 00';

async function place({ am, sent, receive }: Rig, file: number) {
  const control = watch(am.control(file, 17));
  await sent(outgoing());
  expect(control.state).toBe('pending');
  await receive('10 01 0F');
  expect(control.value?.error).toBe(0);
}

async function wait({ am, sent, receive }: Rig, file: number) {
  const control = watch(am.control(file, 11));
  await sent();
  expect(control.state).toBe('pending');
  await receive(INCOMING);
  await sent(ACCEPTED);
  expect(control.value?.error).toBe(0);
}

async function clearAndClose({ am, sent, receive }: Rig, file: number) {
  const control = watch(am.control(file, 12));
  await sent(CLEAR);
  expect(control.state).toBe('pending');
  await receive('10 01 17');
  expect(control.value?.error).toBe(0);
  await am.close(file);
  await sent();
}

describe("the manual's worked examples", () => {
  test('SCN-1 PTP-3 PTP-31 LINE-5: a PVC in mode 0, where we start', async () => {
    const { am, open, sent, receive, read } = await rig({ pvc: true });
    const file = await open();
    await sent();
    await am.write(file, pattern(10));
    await sent(data(0, 0, 0, 10));
    expect(await am.write(file, pattern(10))).toMatchObject({ error: 0, count: 10 });
    await sent(data(1, 0, 0, 10));
    await receive(data(0, 0, 0, 10), rr(2));
    expect(await read(file)).toBe(part(0, 10));
    await am.close(file);
    await sent();
  });

  test('SCN-2 SG-2 PTP-22: a PVC in mode 0, where we wait', async () => {
    const { am, open, sent, receive, read } = await rig({ pvc: true });
    const file = await open();
    await receive(data(0, 0, 0, 10));
    expect(await read(file)).toBe(part(0, 10));
    await sent();
    await am.write(file, pattern(10));
    await am.write(file, pattern(10));
    await sent(data(0, 1, 0, 10), data(1, 1, 0, 10));
    await receive(data(1, 2, 0, part(7, 10)));
    expect(await read(file)).toBe(part(7, 10));
    await am.close(file);
    await sent();
  });

  test('SCN-3 CTL-17 CTL-12 PTP-2 PTP-6 PTP-8 PTP-14 LINE-9 M0-2: an SVC in mode 0, where we call', async () => {
    const t = await rig();
    const { am, sent, receive } = t;
    const file = await t.open();
    await sent();
    await place(t, file);
    await am.write(file, pattern(10));
    await am.write(file, pattern(10));
    await sent(data(0, 0, 0, 10), data(1, 0, 0, 10));
    await receive(rr(2));
    const read = watch(am.read(file, 256));
    await sent();
    expect(read.state).toBe('pending');
    await receive(data(0, 2, 0, 10));
    expect(read.value?.buffer).toEqual(pattern(10));
    await am.write(file, pattern(200));
    await sent(data(2, 1, 1, 128), data(3, 1, 0, part(128, 72)));
    await receive(rr(4));
    await clearAndClose(t, file);
  });

  test('SCN-4 CTL-11 PTP-11 PTP-4 FS-27 M0-4 PTP-24 PTP-25: an SVC in mode 0, where we wait', async () => {
    const t = await rig();
    const { am, sent, receive } = t;
    const file = await t.open();
    await wait(t, file);
    await receive(data(0, 0, 0, 10));
    expect(await t.read(file)).toBe(part(0, 10));
    await receive(data(1, 0, 0, 10));
    await sent();
    expect(await t.read(file)).toBe(part(0, 10));
    await sent(rr(2));
    await am.write(file, pattern(10));
    await sent(data(0, 2, 0, 10));
    await receive(data(2, 1, 1, part(0, 128)), data(3, 1, 1, part(128, 128)));
    await sent();
    const read = am.read(file, 1024);
    await sent(rr(4));
    await receive(data(4, 1, 1, part(256, 128)), data(5, 1, 1, part(384, 128)));
    await sent(rr(6));
    await receive(data(6, 1, 0, part(512, 50)));
    expect(await read).toMatchObject({ count: 562, buffer: pattern(562) });
    await am.close(file);
    await sent(CLEAR);
    await receive('10 01 17');
    await sent();
  });

  test('SCN-5 SG-3 SM-31a M1-1 M1-2 M1-9: an SVC in mode 1, where we call', async () => {
    const t = await rig();
    const { am, sent, receive } = t;
    const file = await t.open(1);
    await sent();
    await place(t, file);
    expect(await am.write(file, block('0001', 128))).toMatchObject({ count: 130 });
    await am.write(file, block('0000', 20));
    await sent(data(0, 0, 1, 128), data(1, 0, 0, 20));
    const read = am.read(file, 130);
    await receive(rr(2), data(0, 2, 0, 128));
    expect(await read).toMatchObject({ count: 130, buffer: block('0000', 128) });
    await clearAndClose(t, file);
  });

  test('SCN-6 SG-4 M1-5: an SVC in mode 1, where we wait', async () => {
    const t = await rig();
    const { am, sent, receive } = t;
    const file = await t.open(1);
    await wait(t, file);
    const read = am.read(file, 130);
    await receive(data(0, 0, 1, 128));
    expect((await read).buffer).toEqual(block('0001', 128));
    await receive(data(1, 0, 0, 20));
    await sent();
    expect(await am.read(file, 130)).toMatchObject({ count: 22, buffer: block('0000', 20) });
    await sent(rr(2));
    await am.write(file, block('0000', 128));
    await sent(data(0, 2, 0, 128));
    await clearAndClose(t, file);
  });

  test('SCN-7 SG-5 M2-10 M2-32: an SVC in mode 2, where we call', async () => {
    const t = await rig();
    const { am, sent, receive } = t;
    const file = await t.open(2);
    await place(t, file);
    await am.write(file, block('0001', 128));
    await am.write(file, block('0000', 20));
    await sent(data(0, 0, 1, 128), data(1, 0, 0, 20));
    await receive(rr(2), '10 01 23 FF');
    await sent();
    expect(await t.read(file)).toBe('23 00 ff');
    await sent('10 01 27');
    const reset = am.writeread(file, bytes('1B 00 00 00'), 130);
    await sent('10 01 1B 00 00');
    await receive('10 01 1F');
    expect(hex((await reset).buffer)).toBe('1f 00');
    const read = am.read(file, 130);
    await receive(data(0, 0, 0, 10));
    expect((await read).buffer).toEqual(block('0000', 10));
    await clearAndClose(t, file);
  });

  test('SCN-8 SG-7 M2-8 M2-33 PTP-17 PTP-27: an SVC in mode 2, where we wait', async () => {
    const t = await rig();
    const { am, sent, receive } = t;
    const file = await t.open(2);
    await wait(t, file);
    await receive(data(0, 0, 1, 128));
    expect((await am.read(file, 130)).buffer).toEqual(block('0001', 128));
    await sent();
    const interrupt = am.writeread(file, bytes('23 00 FF'), 130);
    await sent('10 01 23 FF');
    await receive('10 01 27');
    expect(hex((await interrupt).buffer)).toBe('27 00');
    const read = t.read(file);
    await receive('10 01 1B 00 00');
    await sent('10 01 1F');
    expect(await read).toBe('1b 00 00 00');
    const invitation = am.writeread(file, bytes('00 02 01'), 130);
    await sent('90 01 00 01');
    await receive(CLEAR);
    await sent('10 01 17');
    expect(await invitation).toMatchObject({ error: 0, buffer: bytes('13 00 00 00') });
    await am.close(file);
    await sent();
  });

  test('SCN-9 SG-6 M3-3 PTP-32: an SVC in mode 3, where we call', async () => {
    const t = await rig();
    const { am, sent, receive } = t;
    const file = await t.open(3);
    await place(t, file);
    const write = watch(am.write(file, block('0001', 1024)));
    for (const ps of [0, 2, 4, 6]) {
      await sent(data(ps, 0, 1, part(ps * 128, 128)), data(ps + 1, 0, 1, part(ps * 128 + 128, 128)));
      expect(write.state).toBe(ps === 6 ? 'done' : 'pending');
      await receive(rr((ps + 2) % 8));
    }
    await am.write(file, block('0000', 200));
    await sent(data(0, 0, 1, 128), data(1, 0, 0, part(128, 72)));
    await clearAndClose(t, file);
  });

  test('SCN-10 M3-2 M3-7 M3-8 PTP-18 PTP-28: an SVC in mode 3, where we wait', async () => {
    const t = await rig();
    const { am, sent, receive } = t;
    const file = await t.open(3);
    await wait(t, file);
    const first = am.read(file, 514);
    await receive(data(0, 0, 1, part(0, 128)), data(1, 0, 1, part(128, 128)));
    await sent(rr(2));
    await receive(data(2, 0, 1, part(256, 128)), data(3, 0, 1, part(384, 128)));
    await sent(rr(4));
    expect(await first).toMatchObject({ count: 514, buffer: block('0001', 512) });
    const second = am.read(file, 514);
    await receive(data(4, 0, 0, 40));
    expect((await second).buffer).toEqual(block('0000', 40));
    await am.write(file, bytes('00 02 01'));
    await sent('90 01 A0 01');
    await receive(CLEAR);
    await sent('10 01 17');
    expect(await errorOf(am.read(file, 514))).toBe(140);
    await am.close(file);
    await sent();
  });
});

test('LINE-1 LINE-2 PORT-1: two lines on the embedded network, in real time', async () => {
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
  const completion = await am.read(callee, 256);
  await am.control(caller, 12);
  await am.stop();

  const buffer = Buffer.from('hello');
  expect(completion).toEqual({ file: 2, operation: 'read', tag: 0, call: 1, error: 0, buffer, count: 5, dropped: 0 });
});
