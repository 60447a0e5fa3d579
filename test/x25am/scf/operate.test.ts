import { expect, test, vi } from 'vitest';
import { memoryPair, X25AM } from 'x25am';
import { VirtualClock } from 'x25am/testing';
import { errorOf, watch } from '../harness';
import { PTP, scfRig } from './rig';

test('SCF-9 START takes the subdevices before their line', async () => {
  const { scf, peer, states } = await scfRig();
  await scf('STOP SU $L.#A');
  const open = peer.open.bind(peer);
  let whenOpened = '';
  vi.spyOn(peer, 'open').mockImplementation((sink) => {
    whenOpened = states('$L.#A');
    open(sink);
  });
  await scf('START LINE $L, SUB ALL');
  expect(whenOpened).toBe('STARTED');
});

test('SCF-10 STOP is refused while a subdevice is open', async () => {
  const { am, scf, refusal, open, states } = await scfRig({ start: true });
  await scf(`ADD SU $L.#B, ${PTP}`);
  const file = await open();
  for (const text of ['STOP SU ($L.#B, $L.#A)', 'STOP LINE $L', 'STOP LINE $L, SUB ALL', 'STOP DEVICE $L']) {
    expect(await refusal(text)).toMatchObject({ error: -3, message: expect.stringContaining('$L.#A is open') });
  }
  await am.close(file);
  await scf('STOP LINE $L, SUB ALL');
  expect(states('$L', '$L.#A')).toBe('STOPPED STOPPED');
});

test.each(['SU $L.#A', 'LINE $L'])(
  'SCF-11 CG-5 ABORT %s clears the call, and requests get error 66',
  async (object) => {
    const { am, clock, scf, peer, connected } = await scfRig({ start: true });
    const file = await connected();
    const pending = [errorOf(am.read(file, 10)), errorOf(am.write(file, Buffer.alloc(1000)))];
    await clock.settle();
    peer.take();
    const began = clock.now();
    await scf(`ABORT ${object}`);
    expect(clock.now()).toBe(began);
    expect(peer.take()).toEqual([expect.stringMatching(/^10 01 13 00/)]);
    expect(await Promise.all([...pending, errorOf(am.read(file, 10))])).toEqual([66, 66, 66]);
    expect(am.status('$L.#A').reason).toBe(5);
  },
);

test('SCF-12 ABORT takes the subdevices before their line', async () => {
  const { am, scf, connected } = await scfRig({ start: true });
  const read = watch(am.read(await connected(), 10));
  await scf('ABORT LINE $L, SUB ALL');
  expect(read.error?.message).toContain('$L.#A was aborted');
});

test('SCF-12 STOP takes the subdevices before their line', async () => {
  const { scf, peer, states } = await scfRig({ start: true });
  let whenClosed = '';
  vi.spyOn(peer, 'close').mockImplementation(() => {
    whenClosed = states('$L.#A');
  });
  await scf('STOP LINE $L, SUB ALL');
  expect(whenClosed).toBe('STOPPED');
});

test('SCF-13 an object already in the target state is an error', async () => {
  const { scf, refusal } = await scfRig({ start: true });
  await scf(`ADD SU $L.#B, ${PTP}; STOP SU $L.#B`);
  const texts = ['START $L', 'START $L.#A', 'START ($M, $L)', 'STOP $M', 'ABORT $M', 'STOP $L.#B', 'ABORT $L.#B'];
  for (const text of texts) expect(await refusal(text)).toMatchObject({ error: -3 });
});

test('SUB and wild cards pass over objects already in the target state, unless all are', async () => {
  const { scf, refusal, states } = await scfRig();
  await scf(`ADD SU $L.#B, ${PTP}; STOP SU $L.#B; START LINE $L, SUB ALL; START LINE *`);
  expect(states('$L', '$M', '$L.#A', '$L.#B')).toBe('STARTED STARTED STARTED STARTED');
  expect(await refusal('START LINE $L, SUB ALL')).toMatchObject({ error: -3 });
});

test.each([
  ['', 'STOPPED STARTED'],
  [', SUB NONE', 'STOPPED STARTED'],
  [', SUB ONLY', 'STARTED STOPPED'],
  [', sub all', 'STOPPED STOPPED'],
  [', SUB', 'STOPPED STOPPED'],
])('SCF-14 STOP LINE $L%s', async (option, after) => {
  const { scf, states } = await scfRig({ start: true });
  await scf(`STOP LINE $L${option}`);
  expect(states('$L', '$L.#A')).toBe(after);
});

test('SCF-14 SUB ONLY needs subdevices, and SUB ALL does not', async () => {
  const { scf, refusal } = await scfRig();
  expect(await refusal('STATUS LINE $M, SUB ONLY')).toMatchObject({ error: -25 });
  expect(await scf('NAMES LINE $M, SUB ALL; NAMES LINE $L, SUB ONLY')).toBe('LINE $M\nSU $L.#A\n');
});

test('SCF-15 CG-5 DISCONNECT clears with diagnostic 0, requests get 140, and no state changes', async () => {
  const { am, scf, sent, connected, states } = await scfRig({ start: true });
  const read = errorOf(am.read(await connected(), 10));
  await scf('DISCONNECT SU $L.#A');
  await sent('10 01 13 00 00');
  expect(await read).toBe(140);
  expect(states('$L', '$L.#A')).toBe('STARTED STARTED');
});

test('SCF-15 DISCONNECT is not for a line, a stopped line or a PVC', async () => {
  const { refusal } = await scfRig();
  expect(await refusal('DISCONNECT LINE $L')).toMatchObject({ error: 512 });
  expect(await refusal('DISCONNECT SU $L.#A')).toMatchObject({ error: -3 });
  expect(await (await scfRig({ start: true, pvc: true })).refusal('DISCONNECT $L.#A')).toMatchObject({ error: 516 });
});

test('SCF-16 FORBIDOPENS refuses new opens until ALLOWOPENS, and leaves present ones alone', async () => {
  const { am, scf, open, call } = await scfRig({ start: true });
  const file = await open();
  await scf('FORBIDOPENS SU $L.#A');
  await expect(am.process().open('$L.#A')).rejects.toThrow('forbidden opens');
  await call(file);
  await scf('ALLOWOPENS SU $L.#A');
  expect(await errorOf(am.process().open('$L.#A'))).toBe(0);
});

test("a line's process always runs: START does nothing to it, and STOP stops its line if need be", async () => {
  const { scf, states } = await scfRig({ start: true });
  await scf('START DEVICE $ZZWAN.#M; ABORT PROCESS $M; STOP DEVICE $ZZWAN.#L');
  expect(states('$L', '$M')).toBe('STOPPED STOPPED');
});

test('commands up to the first stop of a line have run when scf returns', async () => {
  const { am, states } = await scfRig();
  const done = am.scf(`ADD SU $L.#B, ${PTP}; START LINE $L; STOP SU $L.#B`);
  expect(states('$L', '$L.#B')).toBe('STARTED STOPPED');
  await done;
  expect(am.status('$L').linkState).toBe(3);
});

test('two lines that face each other start from one text, and DELAY waits for them only as long as needed', async () => {
  const clock = new VirtualClock();
  const am = new X25AM({ clock });
  const [a, b] = memoryPair();
  am.addLine('$A', { transport: a });
  am.addLine('$B', { transport: b });
  const text = 'ALTER $B, FRAMEMODE DCE; START $A; DELAY 2; STATUS $A; START $B; DELAY 60; STATUS $A';
  expect(await clock.run(am.scf(text))).toBe('LINE $A  STARTED  link not ready\nLINE $A  STARTED  link ready\n');
  expect(clock.now()).toBe(2000);
  await clock.run(am.stop());
});

test('a line that does not come up fails at its START, with the reason', async () => {
  const { scf, peer, states } = await scfRig();
  peer.answersRestart = false;
  await expect(scf('START $M\nSTART LINE $L')).rejects.toMatchObject({
    message: expect.stringMatching(/^line 2, column 12: line \$L did not start: the packet layer had no answer/),
    cause: { code: 'X25_TIMEOUT' },
  });
  expect(states('$L', '$M')).toBe('STOPPED STARTED');
  expect(await scf('ALLOW 1 ERRORS; START $L')).toMatch(/^ERROR -3 at line 1, column 23: line \$L did not start/);
});

test('a text may stop a line that it has just started, and start it again', async () => {
  const { am, scf } = await scfRig();
  await scf('START $L; STOP $L; START $M; ABORT $M; ALTER $M, RETRIES 1; START $M');
  expect(am.status('$L').state).toBe('STOPPED');
  expect(am.status('$M')).toMatchObject({ linkState: 3, lastError: 0 });
});

test('a signal ends the wait and the text, and leaves a starting line to go on', async () => {
  const { am, clock, peer, states } = await scfRig();
  peer.answersRestart = false;
  const controller = new AbortController();
  const run = watch(am.scf('START $L; DELAY 60; START $M', { signal: controller.signal }));
  await clock.settle();
  controller.abort(new Error('enough'));
  await clock.settle();
  expect(run.error?.message).toBe('enough');
  expect(states('$L', '$M')).toBe('STARTED STOPPED');
});

test.each(['', 'DELAY 5;', 'START $M; DELAY 5; STOP $M;'])(
  'a text that is not awaited runs before a later start: %j',
  async (first) => {
    const { am, clock, shown, states } = await scfRig();
    const texts = [am.scf(`${first} ALTER LINE $M, L3WINDOW 4; ADD SU $M.#IN, ${PTP}`), am.scf('STOP SU $M.#IN')];
    await clock.run(am.start());
    expect(states('$M', '$M.#IN')).toBe('STARTED STOPPED');
    expect((await shown('INFO $M')).L3WINDOW).toBe('4');
    expect(await Promise.all(texts)).toEqual(['', '']);
  },
);

test('a text with nothing to wait for has run when scf returns', async () => {
  const { am, states } = await scfRig();
  void am.scf(`CONFIRM OFF; DELAY 5; ADD SU $M.#IN, ${PTP}`);
  void am.scf('STOP SU $M.#IN');
  expect(states('$M.#IN')).toBe('STOPPED');
});

test('stop ends a text that is part-way through, and all that waits behind it', async () => {
  const { am, clock, states } = await scfRig({ start: true });
  const waiting = [am.scf('STOP $L; START $L'), am.scf('START $M'), am.start()];
  const outcomes = Promise.all(waiting.map((each) => each.catch(({ code }) => code)));
  await clock.run(am.stop());
  expect(await outcomes).toEqual(['X25_STOPPED', 'X25_STOPPED', 'X25_STOPPED']);
  expect([states('$L', '$M'), clock.pending]).toEqual(['STOPPED STOPPED', 0]);
  await clock.run(am.start());
  expect(states('$L', '$M')).toBe('STARTED STARTED');
});
