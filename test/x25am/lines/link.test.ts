/** A line over LAPB, against frames spelled out by hand. The line is the DTE unless it says otherwise. */
import { expect, test } from 'vitest';
import type { LineAttributes, TransportSink } from 'x25am';
import { bytes, hex, pattern, rig, tidy, watch } from '../harness';

const [SABM, UA, RESTART] = ['01 3f', '01 73', '01 00 10 00 fb 00 00'];

async function link(line: Partial<LineAttributes> = {}) {
  let sink: TransportSink | undefined;
  const out: string[] = [];
  const transport = {
    carries: 'frames',
    open(given: TransportSink) {
      sink = given;
      sink.up();
    },
    send: (frame: Uint8Array) => void out.push(hex(frame)),
    close() {},
  } as const;
  const { am, clock, events, open } = await rig({ pvc: true, line: { transport, ...line }, start: false });
  const starting = watch(am.start());
  const take = async () => clock.settle().then(() => out.splice(0));
  /** Delivers frames, and gives all that has been sent since the last look. */
  const exchange = (...frames: string[]) => {
    for (const frame of frames) sink?.receive(bytes(frame));
    return take();
  };
  const after = async (ms: number) => {
    await clock.advance(ms - 1);
    expect(await take()).toEqual([]);
    await clock.advance(1);
    return take();
  };
  const bringUp = async () => {
    await take();
    await exchange(UA);
    await exchange(`03 20 ${line.l3mod === 128 ? '20' : '10'} 00 FF`);
    return open();
  };
  return { am, clock, events, starting, take, exchange, after, bringUp };
}

test('SUB-1 SUB-3 LG-22 the carrier starts LAPB and then a Restart, and frames are acknowledged at once', async () => {
  const l = await link();
  expect(await l.take()).toEqual([SABM]);
  expect(await l.exchange(UA)).toEqual([RESTART]);
  expect(l.starting.state).toBe('pending');
  expect(await l.exchange('03 20 10 00 FF')).toEqual(['03 21']);
  expect(l.starting.state).toBe('done');
});

test("CFG-11 a DCE's commands have the other address", async () => {
  expect(await (await link({ framemode: 'DCE' })).take()).toEqual(['03 3f']);
});

test.each([
  [{}, 3000, 10],
  [{ t1timeout: 50, retries: 2 }, 500, 2],
  [{ l2timeout: 0, l2retries: 0 }, 10, 0],
])('SUB-2 SUB-5 CFG-13 CFG-14 with %j a frame is resent every %i ms, %i times', async (line, t1, n2) => {
  const l = await link(line);
  await l.take();
  for (let n = 0; n < n2; n++) expect(await l.after(t1)).toEqual([SABM]);
  expect(l.starting.state).toBe('pending');
  await l.clock.advance(t1);
  expect(l.starting.error?.message).toMatch(/^line \$L did not start: .*LAPB/);
});

test.each([
  [{}, 4],
  [{ l2window: 7 }, 7],
  [{ l2window: 1 }, 1],
])('SUB-6 CFG-12 with %j, %i I-frames go unacknowledged', async (line, k) => {
  const l = await link({ l3mod: 128, l3window: 15, ...line });
  watch(l.am.write(await l.bringUp(), pattern(2000)));
  expect(await l.take()).toHaveLength(k);
});

test('CFG-15 CG-4 a silent link is probed with RR after IDLETIMEOUT, unless that is 0', async () => {
  for (const [line, ms, frames] of [
    [{}, 15_000, ['01 31']],
    [{ idletimeout: 400 }, 4000, ['01 31']],
    [{ idletimeout: 0 }, 400_000, []],
  ] as const) {
    const l = await link(line);
    await l.bringUp();
    expect(await l.after(ms)).toEqual(frames);
  }
});

test.each([
  [false, SABM],
  [true, '01 53'],
])('EVT-3 CFG-16 after N2 retries with l2disc %s, the link is reset with %s', async (l2disc, frame) => {
  const l = await link({ l2disc, retries: 1, idletimeout: 100, t1timeout: 100 });
  const read = watch(l.am.read(await l.bringUp(), 10));
  await l.clock.advance(3000);
  expect((await l.take()).at(-1)).toBe(frame);
  expect(read.error).toMatchObject({ error: 140, reason: 14 });
  expect(await l.after(1000)).toEqual([frame]);
});

test.each([
  ['received', ['01 87 00 00 01'], []],
  ['sent', ['03 FF'], ['03 3F']],
])('EVT-2 an FRMR %s is logged, and the link comes back alone', async (direction, fault, repair) => {
  const l = await link();
  const read = watch(l.am.read(await l.bringUp(), 10));
  await l.exchange(...fault);
  expect(await l.exchange(...(repair.length > 0 ? repair : [UA]))).toContain(RESTART);
  await l.exchange('03 20 10 00 FF');
  expect(read.error).toMatchObject({ error: 140 });
  expect(l.events[0]).toMatchObject({ number: 96, message: expect.stringContaining(`FRMR was ${direction}`) });
  expect(l.am.status('$L').linkState).toBe(3);
});

test('SUB-4 LG-17 SUB-13 a frame may hold the largest packet', async () => {
  const l = await link({ packetsize: 4096, l3mod: 128 });
  const read = l.am.read(await l.bringUp(), 4096);
  expect(await l.exchange(tidy(`03 22 20 01 00 00 ${hex(pattern(4096))}`))).toEqual(['03 41']);
  expect((await read).buffer).toEqual(pattern(4096));
});
