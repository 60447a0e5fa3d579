import { describe, expect, test } from 'vitest';
import { type Circuit, Line, type LineOptions, X25AM } from 'x25am';
import { ScriptError, TestPeer, type TestPeerOptions, VirtualClock } from 'x25am/testing';
import { bytes, hex, pattern } from '../support/hex';

async function started(options: Partial<LineOptions> = {}, peerOptions: TestPeerOptions = {}) {
  const clock = new VirtualClock();
  const peer = new TestPeer({ clock, ...peerOptions });
  const line = new Line({ transport: peer.transport, clock, ...options });
  await line.start();
  return { clock, peer, line };
}

/** The peer has called, and the test plays the handler. */
async function connected(options: Partial<LineOptions> = {}) {
  const rig = await started(options);
  const accepted = new Promise<Circuit>((resolve) => rig.line.on('call', (incoming) => resolve(incoming.accept())));
  return { ...rig, call: await rig.peer.call('3120'), circuit: await accepted };
}

const failureOf = (work: Promise<unknown>) =>
  work.then(
    () => expect.unreachable('it should have failed'),
    (error) => error,
  );

describe('records', () => {
  test.each<Partial<LineOptions>>([
    {},
    { role: 'dce' },
    { modulo: 128, window: 20, packetSize: 32 },
    { incomingChannels: [7, 7], outgoingChannels: [9, 9] },
  ])('of any length cross a line with %o', async (options) => {
    const { call, circuit, clock, line } = await connected(options);
    const echo = (async () => {
      for await (const { data, q } of circuit) await circuit.send(data, { q });
    })();
    for (const length of [0, 1, 128, 300, 5000]) {
      await call.send(pattern(length), { q: length === 300 });
      expect(await call.expect(pattern(length))).toEqual({ data: pattern(length), q: length === 300 });
    }
    await call.clear();
    await echo;
    await line.stop();
    expect([clock.now(), clock.pending]).toEqual([0, 0]);
  });

  test('300 bytes leave as X.25 splits them', async () => {
    const { call, circuit, peer } = await connected();
    await Promise.all([call.send('x'.repeat(300)), circuit.receive()]);
    const data = peer.exchange.filter(({ bytes }) => bytes.length > 40);
    expect(data.map(({ bytes }) => `${hex(bytes.subarray(0, 3))} ${bytes.length - 3}`)).toEqual(
      ['10 01 10', '10 01 12', '10 01 04'].map((header, i) => `${hex(bytes(header))} ${i < 2 ? 128 : 44}`),
    );
  });

  test.each([0, 1, 2, 3])('cross an X25AM in PTP mode %i', async (mode) => {
    const clock = new VirtualClock();
    const peer = new TestPeer({ clock });
    const am = new X25AM({ clock });
    am.addLine('$A', { transport: peer.transport, srcaddr: '3120' });
    am.addSubdevice('$A.#IN', { protocol: 'PTP' });
    await am.start();
    const file = await am.open('$A.#IN');
    await am.setmode(file, 31, mode, 0);
    const serving = (async () => {
      await am.control(file, 11);
      for (;;) {
        const { buffer } = await am.read(file, 1000);
        // Mode 2 also shows the peer's RRs, which have no data.
        if (buffer.length > 2) await am.write(file, buffer);
      }
    })();
    const ended = mode === 2 ? serving.catch(() => {}) : expect(serving).rejects.toMatchObject({ error: 140 });
    const call = await peer.call('3120');
    await call.send('x'.repeat(300));
    await call.expect('x'.repeat(300));
    await call.clear();
    await am.stop();
    await ended;
  });

  test('cross a PVC', async () => {
    const { peer, line } = await started({ pvcs: [3] });
    const pvc = await peer.pvc(3);
    expect(await peer.pvc(3)).toBe(pvc);
    await pvc.send('ping');
    await line.pvc(3).send((await line.pvc(3).receive()).data);
    await pvc.expect('ping');
  });

  test('cross on the real clock too', async () => {
    const peer = new TestPeer({ timeout: 20 });
    const line = new Line({ transport: peer.transport }).on('call', (incoming) => incoming.accept().send(bytes('41')));
    const starting = line.start();
    const call = await peer.call('3120', { timeout: 10_000 });
    await call.expect('A');
    await expect(call.expect('B')).rejects.toThrow('Nothing came in 20 ms.\n');
    await starting;
    await line.stop();
  });

  test('overlapping expectations take records in turn, and move the clock only as far as they must', async () => {
    const { call, circuit, clock } = await connected();
    clock.timer(() => void Promise.all([circuit.send(bytes('41')), circuit.send(bytes('42'))])).start(7000);
    await Promise.all([call.expect('A'), call.expect('B')]);
    expect(clock.now()).toBe(7000);
  });

  test('stall holds the handler until resume', async () => {
    const { call, circuit } = await connected();
    call.stall();
    await call.expectNothing();
    const sending = circuit.send(pattern(1000));
    await call.expectNothing(60_000);
    call.resume();
    await call.expect(pattern(1000));
    await sending;
  });

  test('a handler that writes for ever is held at 10,000 unread records', async () => {
    const { call, circuit, clock } = await connected();
    let sent = 0;
    (async () => {
      for (; ; sent++) await circuit.send(bytes('41'));
    })();
    await clock.settle();
    const held = sent;
    expect(held).toBeGreaterThanOrEqual(10_000);
    expect(held).toBeLessThan(10_010);
    for (let i = 0; i < 4; i++) await call.expect('A');
    expect(sent).toBeGreaterThan(held);
  });
});

describe('matchers', () => {
  const GLOBAL = /APPROVED/g;
  test.each([
    ['text', 'APPROVED é', 'APPROVED'],
    ['bytes', Buffer.from('APPROVED é'), bytes('00')],
    ['a RegExp', /^APPROVED é$/, /DECLINED/],
    ['a global RegExp', GLOBAL, /DECLINED/g],
    ['a predicate', (data) => data.length === 11, (data) => data.length === 0],
    ['a matcher of text', expect.stringContaining('PROV'), expect.stringMatching(/DECL/)],
    ['a matcher of bytes', expect.any(Buffer), expect.any(Number)],
    ['a negated matcher', expect.not.stringContaining('DECL'), expect.not.stringContaining('PROV')],
  ])('%s', async (_, right, wrong) => {
    const { call, circuit } = await connected();
    for (let i = 0; i < 3; i++) await circuit.send(Buffer.from('APPROVED é'));
    await call.expect(right);
    await call.expect(right);
    await expect(call.expect(wrong)).rejects.toMatchObject({ name: 'ScriptError', received: '"APPROVED é"' });
  });

  test('a RegExp sees binary data byte by byte, and q checks the Q bit', async () => {
    const { call, circuit } = await connected();
    for (let i = 0; i < 2; i++) await circuit.send(bytes('ff 41'), { q: true });
    await call.expect(/^\xffA$/, { q: true });
    await expect(call.expect(undefined, { q: false })).rejects.toMatchObject({ received: '<ff 41> with the Q bit' });
  });

  test('an async predicate is refused, since its promise would pass anything', async () => {
    const { call, circuit } = await connected();
    await circuit.send(bytes('41'));
    await expect(call.expect(async () => false)).rejects.toThrow('the result of a predicate must be true or false');
  });
});

describe('calls', () => {
  test('answer and refuse take the calls of the line', async () => {
    const { peer, line } = await started({ address: '77' });
    const refusal = failureOf(line.call('1'));
    const calling = line.call('2', { fastSelect: true, userData: Buffer.from('hi') });
    expect(await peer.refuse({ clearCause: 1, diagnostic: 70 })).toMatchObject({ called: '1', calling: '77' });
    expect(await refusal).toMatchObject({ clearCause: 1, diagnostic: 70 });
    const call = await peer.answer({ userData: 'ho' });
    expect([call.called, `${call.userData}`, `${(await calling).userData}`]).toEqual(['2', 'hi', 'ho']);
    void (await calling).clear({ diagnostic: 241, userData: Buffer.from('bye') });
    await call.expectClear({ clearCause: 0, diagnostic: 241, userData: /bye/ });
    expect(call.isOpen).toBe(false);
  });

  test('a refused call fails with its codes, and one that is never answered is cleared', async () => {
    const { peer, line } = await started();
    await expect(peer.call('3120')).rejects.toMatchObject({ code: 'X25_CLEARED', clearCause: 0, diagnostic: 162 });
    line.on('call', () => {});
    await expect(peer.call('3120', { timeout: 50 })).rejects.toThrow('expected: the call to 3120 to be accepted');
    await peer.restart();
    expect(peer.exchange.filter(({ bytes }) => bytes[2] === 0x13)).toHaveLength(2);
  });

  test('resets and interrupts go both ways, and expect passes over those of the line', async () => {
    const { call, circuit } = await connected();
    const heard = [];
    circuit.on('interrupt', (data) => heard.push(`${data}`)).on('reset', (error) => heard.push(error.resetCause));
    await call.interrupt('!');
    await call.reset({ resetCause: 7 });
    expect(heard).toEqual(['!', 7]);
    await circuit.interrupt(Buffer.from('?'));
    await circuit.reset({ diagnostic: 9 });
    await circuit.send(Buffer.from('after'));
    await call.expect('after');
    await call.expectInterrupt('?');
    expect(await call.expectReset({ diagnostic: 9 })).toEqual({ resetCause: 0, diagnostic: 9 });
    await expect(call.expectReset()).rejects.toThrow('Nothing came');
  });

  test('a restart and a cut end the call, and the line comes back', async () => {
    const { peer, circuit, line } = await connected();
    await peer.restart();
    expect((await circuit.closed).error).toMatchObject({ code: 'X25_RESTARTED' });
    const call = await peer.call('3120');
    peer.cut();
    await expect(call.expect('x')).rejects.toThrow('the test peer cut the carrier');
    expect(line.state).toBe('down');
    peer.restore();
    expect((await peer.call('3120')).isOpen).toBe(true);
  });

  test('what a stopping line sent can be read, and the line can start again', async () => {
    const { peer, call, circuit, line } = await connected();
    await circuit.send(Buffer.from('bye'));
    await line.stop();
    await call.expect('bye');
    await call.expectClear();
    await line.start();
    expect((await peer.call('3120')).isOpen).toBe(true);
  });
});

describe('a failure', () => {
  test('shows both records as text, then the exchange, and begins at the line of the test', async () => {
    const { call, circuit } = await connected();
    await circuit.send(Buffer.from('DECLINED 42'));
    const error = await failureOf(call.expect('DEFERRED 42'));
    expect(error).toBeInstanceOf(ScriptError);
    expect(error.message.split('\n').slice(0, 4)).toEqual([
      'The line sent another record: from offset 2 it has "CLINED 42", not "FERRED 42".',
      '  expected: "DEFERRED 42"',
      '  received: "DECLINED 42"',
      'The exchange so far:',
    ]);
    expect(error.message).toMatch(/line -> peer {2}Data .*"DECLINED 42"/);
    expect(error.stack.match(/^ +at .*/m)[0]).toContain('test-peer.test.ts');
    expect(JSON.parse(JSON.stringify(error))).toMatchObject({ message: error.message, expected: '"DEFERRED 42"' });
  });

  test('says that a virtual clock does not wait for real I/O', async () => {
    const { call } = await connected();
    await expect(call.expect(/x/)).rejects.toThrow(
      'Nothing came in 600000 ms. A virtual clock does not wait for real I/O',
    );
    await expect(call.send(pattern(1000))).rejects.toThrow('expected: the line to take <');
  });

  test('says when a clear came for a record, a record for a clear, or the wrong clear', async () => {
    const { call, circuit } = await connected();
    await circuit.send(Buffer.from('more'));
    await circuit.clear({ diagnostic: 242 });
    await expect(call.expectClear()).rejects.toMatchObject({ expected: 'a clear', received: '"more"' });
    await expect(call.expect('x')).rejects.toThrow(/cleared the call.*received: a clear, .*diagnostic 242/s);
    await expect(call.expectClear({ diagnostic: 0 })).rejects.toThrow('diagnostic is 242, not 0');
    await expect(call.send('x')).rejects.toMatchObject({ name: 'ScriptError', code: 'X25_CLEARED' });
  });

  test('names a line that was not given the clock, or not started', async () => {
    const peer = new TestPeer({ clock: new VirtualClock() });
    await expect(new Line({ transport: peer.transport }).start()).rejects.toThrow("give it the test peer's { clock }");
    await expect(peer.call('1')).rejects.toThrow('expected: a line on peer.transport to be up');
    await expect(new TestPeer().answer()).rejects.toThrow('no line has opened the test peer');
  });
});
