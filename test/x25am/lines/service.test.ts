/** What a long-running service needs of start and stop. */
import { describe, expect, test } from 'vitest';
import { DISCONNECT_REASON, Line, memoryPair, Network, X25AM } from 'x25am';
import { VirtualClock } from 'x25am/testing';
import { bytes, data, errorOf, INCOMING, rig, watch } from '../harness';

describe('start({ retry })', () => {
  async function withNoPeer() {
    const clock = new VirtualClock();
    const [near, far] = memoryPair();
    const am = new X25AM({ clock });
    am.addLine('$A', { transport: near });
    const downs = [];
    am.on('down', (event) => downs.push(event));
    return { am, clock, downs, peer: new Line({ transport: far, clock, role: 'dce' }) };
  }

  test('reports each failure, and resolves when the peer comes', async () => {
    const { am, clock, downs, peer } = await withNoPeer();
    const start = watch(am.start({ retry: true }));
    await clock.advance(100_000);
    expect(start.state).toBe('pending');
    expect(downs.length).toBeGreaterThan(1);
    expect(downs[0]).toMatchObject({ line: '$A', reason: { code: 'X25_TIMEOUT' } });
    watch(peer.start());
    await clock.advance(60_000);
    expect(start.state).toBe('done');
  });

  test.each(['signal', 'stop', 'ABORT LINE'])('is ended by %s, and leaves no timer', async (how) => {
    const { am, clock } = await withNoPeer();
    const controller = new AbortController();
    const start = watch(am.start({ retry: true, signal: controller.signal }));
    await clock.advance(100_000);
    if (how === 'signal') controller.abort();
    else watch(how === 'stop' ? am.stop() : am.scf('ABORT LINE $A'));
    await clock.advance(20_000);
    expect([start.state, am.status('$A').state, clock.pending]).toEqual(['failed', 'STOPPED', 0]);
  });
});

describe('stop({ wait })', () => {
  test('an open call works as before, and its end ends the stop', async () => {
    const { am, clock, connected, receive, sent, read } = await rig();
    const file = await connected();
    const stop = watch(am.stop({ wait: 30_000 }));
    await clock.advance(1000);
    await receive(data(0, 0, 0, '41'));
    expect(await read(file)).toBe('41');
    await am.write(file, bytes('42'));
    await sent(data(0, 1, 0, '42'));
    const last = watch(am.read(file, 80));
    expect(stop.state).toBe('pending');
    await receive('10 01 13 00 00');
    expect([last.error?.error, stop.state]).toEqual([140, 'done']);
  });

  test('a call that outlasts it is cleared with 162', async () => {
    const { am, clock, connected, sent } = await rig();
    const read = watch(am.read(await connected(), 80));
    watch(am.stop({ wait: 30_000 }));
    await clock.advance(29_999);
    await sent();
    await clock.advance(1);
    await sent('10 01 13 00 A2');
    expect(read.error).toMatchObject({ error: 66 });
  });

  test('whatever would take or place a call gets 66', async () => {
    const { am, clock, answer, open, receive, sent } = await rig({ line: { svcrange: [1, 2] } });
    await answer(await open());
    for (const name of ['$L.#B', '$L.#C']) am.addSubdevice(name, { protocol: 'PTP', destaddr: '1' });
    const [mode0, mode2] = [await am.open('$L.#B'), await am.open('$L.#C')];
    await am.setmode(mode2, 31, 2);
    const waits = () => [am.control(mode0, 11), am.read(mode2, 80)].map(errorOf);
    const before = waits();
    const stop = watch(am.stop({ wait: 30_000 }));
    expect(await Promise.all([...before, ...waits(), errorOf(am.control(mode0, 17))])).toEqual([66, 66, 66, 66, 66]);
    await receive(INCOMING.replace('10 01', '10 02'));
    await sent('10 02 13 00 A2');
    await clock.advance(1000);
    expect(stop.state).toBe('pending');
  });
});

describe.each(['drain', 'wait'])('a stop with a long %s', (option) => {
  async function stopping() {
    const line = await rig();
    const write = watch(line.am.write(await line.connected(), Buffer.alloc(1000)));
    const stop = watch(line.am.stop({ [option]: 600_000 }));
    await line.clock.advance(100);
    return { ...line, write, stop };
  }

  test('is joined by a plain stop, and cut short by one that states less', async () => {
    const { am, clock, stop } = await stopping();
    watch(am.stop());
    watch(am.stop({ [option]: 50 }));
    await clock.advance(49);
    expect(stop.state).toBe('pending');
    await clock.advance(1);
    expect(stop.state).toBe('done');
  });

  test.each(['ABORT LINE $L', 'ABORT LINE $*'])('is cut short by %s', async (command) => {
    const { am, clock, stop, write } = await stopping();
    const abort = watch(am.scf(command));
    await clock.settle();
    expect([abort.state, stop.state]).toEqual(['done', 'done']);
    expect(write.error).toMatchObject({ error: 66, reason: DISCONNECT_REASON.ABORTED });
  });
});

test('disposing of an X25AM stops its lines', async () => {
  const { am, clock } = await rig();
  await clock.run(am[Symbol.asyncDispose]());
  expect(am.status('$L').state).toBe('STOPPED');
});

test.each([
  ['DCE', ['10 00 F1 24 10 09 0B']],
  ['DTE', []],
])('as %s, a Call outside the ranges draws %j and a warning', async (framemode, answer) => {
  const { am, receive, sent } = await rig({ line: { framemode } });
  const warnings = [];
  am.on('warning', (warning) => warnings.push(warning));
  await receive(INCOMING.replace('10 01', '10 09'));
  await sent(...answer);
  expect(warnings).toMatchObject([{ name: 'X25Error', line: '$L', message: expect.stringContaining('svcrange') }]);
});

test.each(['PTP', 'ITI'])(
  "%s: CONTROL 11 straight after one's own CONTROL 12 takes the next call",
  async (protocol) => {
    const { am, answer, open, receive, peer } = await rig({ su: { protocol } });
    const file = await open();
    await answer(file);
    const disconnect = watch(am.control(file, 12));
    const listen = watch(am.control(file, 11));
    expect(await errorOf(am.control(file, 11))).toBe(179);
    await receive('10 01 13 00 00');
    peer.take();
    expect([disconnect.state, listen.state]).toEqual(['done', 'pending']);
    await receive(INCOMING);
    expect(listen.state).toBe('done');
  },
);

describe('a retry loop is paced after 100 failures', () => {
  async function timeFor103(clock, retry, error) {
    const start = clock.now();
    for (let i = 0; i < 103; i++) expect(await errorOf(clock.run(retry()))).toBe(error);
    return clock.now() - start;
  }

  test.each(['control', 'open'])('%s, on a stopped line', async (procedure) => {
    const { am, clock, open } = await rig();
    const file = await open();
    await clock.run(am.stop());
    expect(await timeFor103(clock, procedure === 'open' ? open : () => am.control(file, 11), 66)).toBe(300);
  });

  test('CONTROL 17, refused by a network as out of order', async () => {
    const clock = new VirtualClock();
    const network = new Network({ clock });
    network.attach('3120');
    const am = new X25AM({ clock });
    am.addLine('$A', { transport: network.attach('3110') });
    am.addSubdevice('$A.#S', { protocol: 'PTP', destaddr: '3120' });
    await clock.run(am.start());
    const file = await am.open('$A.#S');
    expect(await timeFor103(clock, () => am.control(file, 17), 140)).toBe(300);
  });
});
