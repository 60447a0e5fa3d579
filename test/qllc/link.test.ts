import { describe, expect, it } from 'vitest';
import { Line } from '../../src/line/line';
import { QllcLink } from '../../src/qllc/link';
import { VirtualClock } from '../../src/testing/virtual-clock';
import { memoryPair } from '../../src/transport/memory';
import { bytes, hex, pattern } from '../support/hex';

async function lines(options = {}) {
  const clock = new VirtualClock();
  const [a, b] = memoryPair({ carries: 'packets' });
  const near = new Line({ transport: a, clock, ...options });
  const far = new Line({ transport: b, clock, role: 'dce', ...options });
  await clock.run(Promise.all([near.start(), far.start()]));
  return { clock, near, far };
}

/** A station, facing a bare circuit on which the test plays the peer in hex. */
async function rig(options, { pvc = false, reads = true } = {}) {
  const { clock, near, far } = await lines(pvc ? { pvcs: [1] } : {});
  let peer = pvc ? far.pvc(1) : undefined;
  far.on('call', (incoming) => {
    peer = incoming.accept();
  });
  const link = pvc ? new QllcLink(near.pvc(1), options) : await clock.run(QllcLink.connect(near, '1', options));
  const seen = [];
  const listen = async () => {
    while (peer.isOpen) {
      const record = await peer.receive().catch(() => null);
      if (record) seen.push(`${record.q ? 'Q ' : ''}${hex(record.data)}`);
    }
  };
  if (reads) void listen();
  const events = [];
  link.on('open', () => events.push('open'));
  link.on('close', (reason) => events.push(`close ${reason?.code}`));
  const heard = async () => {
    await clock.settle();
    return seen.splice(0);
  };
  const say = (text, q = true) => {
    void peer.send(bytes(text), { q });
    return heard();
  };
  return { clock, link, peer, events, heard, say, listen };
}

async function opened(role, options = {}, how = {}) {
  const r = await rig({ role, ...options }, how);
  const open = r.link.open();
  await r.say(role === 'primary' ? '00 73' : 'ff 93');
  await open;
  return r;
}

const failure = (promise) => promise.then(undefined, (error) => error);

describe('calls', () => {
  it('QL-1 a call begins with C3, and one that does not is cleared with 129', async () => {
    const { clock, near, far } = await lines();
    const offered = [];
    far.on('call', (incoming) =>
      offered.push([hex(incoming.userData), !!QllcLink.accept(incoming, { role: 'secondary' })]),
    );
    await clock.run(QllcLink.connect(near, '1', { role: 'primary' }));
    await expect(clock.run(near.call('1', { userData: bytes('01') }))).rejects.toMatchObject({ diagnostic: 129 });
    await expect(QllcLink.connect(near, '1', { role: 'primary' }, { userData: bytes('01') })).rejects.toThrow('0xC3');
    expect(offered).toEqual([
      ['c3', true],
      ['01', false],
    ]);
  });

  it('QL-1 two stations on a PVC exchange XIDs, open, carry messages both ways and close', async () => {
    const { clock, near, far } = await lines({ pvcs: [1] });
    const primary = new QllcLink(near.pvc(1), { role: 'primary', clock });
    const secondary = new QllcLink(far.pvc(1), { role: 'secondary', clock, xid: bytes('02 00 01 70') });
    const echo = (async () => {
      for await (const message of secondary) await secondary.send(message);
    })();
    expect(hex(await primary.xid())).toBe('02 00 01 70');
    await primary.open();
    await primary.send(pattern(1000));
    expect(await primary.receive()).toEqual(pattern(1000));
    await secondary.close();
    await echo;
    await clock.settle();
    expect([primary.state, secondary.state, clock.pending]).toEqual(['closed', 'closed', 0]);
    await primary.open();
    await secondary.send(bytes('2c'));
    expect(await primary.receive()).toEqual(bytes('2c'));
  });

  it('refuses bad options by name', async () => {
    const { link } = await rig({ role: 'primary' });
    expect(() => new QllcLink(link.circuit, { role: 'host' })).toThrow(/role must be/);
    expect(() => new QllcLink(link.circuit, { role: 'primary', retry: 1 })).toThrow(/"retry"/);
    expect(() => new QllcLink(link.circuit, { role: 'primary', xid: 'ab' })).toThrow(/xid must be/);
    expect(() => new QllcLink({}, { role: 'primary' })).toThrow(/a Circuit/);
  });
});

describe('opening and closing', () => {
  it('QG-1 QL-4 a primary opens with QSM and closes with QDISC', async () => {
    const { link, heard, say, events } = await rig({ role: 'primary' });
    const open = link.open();
    expect([await heard(), link.state]).toEqual([['Q ff 93'], 'opening']);
    await say('00 73');
    await open;
    const close = link.close();
    expect([await heard(), link.state]).toEqual([['Q ff 53'], 'closing']);
    await say('2c 01', false);
    await say('00 73');
    await close;
    expect(events).toEqual(['open', 'close undefined']);
    expect([await link.receive(), await link.receive()]).toEqual([bytes('2c 01'), null]);
  });

  it('QG-1 QDM refuses a QSM, and also answers a QDISC', async () => {
    const { link, say } = await rig({ role: 'primary' });
    const refused = failure(link.open());
    await say('00 1f');
    expect([(await refused).message, link.state]).toEqual([expect.stringContaining('QDM'), 'closed']);
    const again = await opened('primary');
    const close = again.link.close();
    await again.say('00 1f');
    await close;
    expect(again.link.state).toBe('closed');
  });

  it('QG-1 a secondary answers QUA, or QDM when it refuses or is closed, from address 00', async () => {
    let willing = false;
    const { link, say, events } = await rig({ role: 'secondary', accept: () => willing });
    expect(await say('ff 53')).toEqual(['Q 00 1f']);
    expect(await say('ff 93')).toEqual(['Q 00 1f']);
    willing = true;
    expect([await say('ff 93'), await say('ff 93'), link.state]).toEqual([['Q 00 73'], ['Q 00 73'], 'open']);
    expect([await say('ff 53'), link.state]).toEqual([['Q 00 73'], 'closed']);
    expect(events).toEqual(['open', 'close undefined']);
  });

  it('QG-1 QL-3 QRD asks for a close, and 53 is QRD from any address but FF', async () => {
    const secondary = await opened('secondary');
    const close = secondary.link.close();
    expect(await secondary.heard()).toEqual(['Q 00 53']);
    expect(await secondary.say('ff 53')).toEqual(['Q 00 73']);
    await close;
    const primary = await opened('primary');
    expect([await primary.say('c1 53'), await primary.say('c1 53')]).toEqual([['Q ff 53'], []]);
    await primary.say('c1 73');
    expect(primary.link.state).toBe('closed');
  });

  it('QG-5 a reset closes the link, fails the command and is told once', async () => {
    const { link, peer, events, say } = await opened('secondary');
    const test = failure(link.test());
    await peer.reset({ diagnostic: 7 });
    expect(await test).toMatchObject({ code: 'X25_RESET', diagnostic: 7 });
    await expect(link.receive()).rejects.toMatchObject({ code: 'X25_RESET' });
    expect([link.state, events]).toEqual(['closed', ['open', 'close X25_RESET']]);
    await say('ff 93');
    await say('aa', false);
    expect(await link.receive()).toEqual(bytes('aa'));
  });

  it('does not send a command that a reset is about to fail, whose answer the next command would get', async () => {
    const { link, heard } = await opened('primary');
    const resetting = link.circuit.reset();
    const test = failure(link.test(bytes('01')));
    await resetting;
    expect(await test).toMatchObject({ code: 'X25_RESET' });
    expect(await heard()).toEqual([]);
  });

  it('does not fail a command for a reset from just before the station was made', async () => {
    const { clock, near, far } = await lines({ pvcs: [1] });
    new QllcLink(far.pvc(1), { role: 'secondary' });
    void near.pvc(1).reset();
    const link = new QllcLink(near.pvc(1), { role: 'primary' });
    await clock.run(link.open());
    expect(link.state).toBe('open');
  });

  it('QG-5 a clear closes the link, behind the messages that came first', async () => {
    const { link, peer, events, say, clock } = await opened('primary');
    const xid = failure(link.xid());
    await say('aa', false);
    await peer.clear({ diagnostic: 254 });
    expect(await xid).toMatchObject({ code: 'X25_CLEARED', diagnostic: 254 });
    expect(await link.receive()).toEqual(bytes('aa'));
    for (const call of [link.receive(), link.receive(), link.open(), link.test(), link.send(bytes('00'))]) {
      expect(await failure(call)).toMatchObject({ diagnostic: 254 });
    }
    expect([events, clock.pending]).toEqual([['open', 'close X25_CLEARED'], 0]);
  });

  it('a secondary that waits for QSM hears of a clear', async () => {
    const { link, peer } = await rig({ role: 'secondary' });
    const open = failure(link.open());
    await peer.clear();
    expect([(await open).code, await link.receive()]).toEqual(['X25_CLEARED', null]);
  });
});

describe('XID and TEST', () => {
  it.each(['primary', 'secondary'])('QG-2 a %s answers them, closed or open', async (role) => {
    for (const { say } of [await rig({ role, xid: bytes('12 34') }), await opened(role, { xid: bytes('12 34') })]) {
      expect(await say('ff f3 01 02 03')).toEqual(['Q 00 f3 01 02 03']);
      expect(await say('ff bf 99')).toEqual(['Q 00 bf 12 34']);
    }
  });

  it('QG-2 commands go one at a time, and give the field of their answer', async () => {
    const { link, heard, say } = await rig({ role: 'primary' });
    const both = Promise.all([link.xid(bytes('01')), link.test(bytes('02'))]);
    expect(await heard()).toEqual(['Q ff bf 01']);
    expect(await say('00 f3 77')).toEqual([]);
    expect(await say('00 bf 0a')).toEqual(['Q ff f3 02']);
    await say('00 f3 02');
    expect((await both).map(hex)).toEqual(['0a', '02']);
  });

  it('an xid function sees the field, and what it throws is reported', async () => {
    const xid = (theirs) => (theirs.length > 0 ? Buffer.from(theirs).reverse() : 'none');
    const { link, say } = await rig({ role: 'secondary', xid });
    const told = [];
    link.on('xid', (field) => told.push(hex(field))).on('error', (error) => told.push(error.code));
    expect([await say('ff bf 01 02'), await say('ff bf')]).toEqual([['Q 00 bf 02 01'], []]);
    expect(told).toEqual(['01 02', 'X25_INVALID_ARGUMENT', '']);
  });
});

describe('timers', () => {
  it.each([
    [{}, 30_000, 3],
    [{ timeout: 500, retries: 1 }, 500, 1],
  ])('QG-3 with %o a command is repeated, and then the call is cleared', async (options, timeout, retries) => {
    const { link, clock, heard, peer } = await rig({ role: 'primary', ...options });
    const open = failure(link.open());
    for (let sent = 0; sent <= retries; sent++) {
      await clock.advance(timeout - 1);
      expect([await heard(), peer.isOpen]).toEqual([['Q ff 93'], true]);
      await clock.advance(1);
    }
    expect(await peer.closed).toMatchObject({ by: 'remote', diagnostic: 48 });
    expect([(await open).code, link.stats.repeats, clock.pending]).toEqual(['X25_TIMEOUT', retries, 0]);
    await expect(link.receive()).rejects.toMatchObject({ code: 'X25_TIMEOUT' });
  });

  it('withdraws a command that timed out while the line of its PVC was down', async () => {
    const { clock, near, far } = await lines({ pvcs: [1] });
    const link = new QllcLink(near.pvc(1), { role: 'primary', retries: 0 });
    await clock.run(far.stop());
    await clock.settle();
    await expect(clock.run(link.test(bytes('01')))).rejects.toMatchObject({ code: 'X25_TIMEOUT' });
    const second = link.test(bytes('02'));
    await clock.run(far.start());
    new QllcLink(far.pvc(1), { role: 'secondary' });
    expect(await clock.run(second)).toEqual(bytes('02'));
  });

  it('resets a PVC instead, and can be opened again', async () => {
    const { link, clock, peer, say, events } = await opened('primary', { retries: 0 }, { pvc: true });
    await expect(clock.run(link.test())).rejects.toMatchObject({ code: 'X25_TIMEOUT' });
    await clock.settle();
    const open = link.open();
    await say('00 73');
    await open;
    expect([peer.stats.resets > 0, events]).toEqual([true, ['open', 'close X25_TIMEOUT', 'open']]);
  });
});

describe('data and faults', () => {
  it('QL-2 an SNA message is a record with Q = 0, unchanged even if it looks like a command', async () => {
    const { link, say, heard } = await opened('secondary');
    await link.send(bytes('ff 93'));
    expect(await heard()).toEqual(['ff 93']);
    expect(await say('ff 53', false)).toEqual([]);
    expect([await link.receive(), link.state]).toEqual([bytes('ff 53'), 'open']);
  });

  it('QG-4 QL-3 rejects unknown commands and unwanted fields, and ignores QRR from any address', async () => {
    const { link, say } = await rig({ role: 'secondary' });
    expect(await say('ff 07')).toEqual(['Q 00 97 07 00 01']);
    expect(await say('ff 73')).toEqual(['Q 00 97 73 00 01']);
    expect(await say('ff 93 00')).toEqual(['Q 00 97 93 00 03']);
    expect(await say(`ff f3 ${'00'.repeat(65_536)}`)).toEqual(['Q 00 97 f3 00 04']);
    for (const quiet of ['ff f1', '00 f1', '00 07', 'ff', '', '00 97 01 00 01']) expect(await say(quiet)).toEqual([]);
    expect([link.state, link.stats]).toMatchObject(['closed', { rejectsSent: 4, rejectsReceived: 1, ignored: 3 }]);
    expect(await (await rig({ role: 'primary' })).say('ff 93')).toEqual(['Q 00 97 93 00 01']);
  });

  it('QG-4 drops and counts SNA data on a closed link, and sends none', async () => {
    const { link, say } = await rig({ role: 'secondary' });
    await say('01', false);
    await expect(link.send(bytes('00'))).rejects.toThrow('closed');
    await say('ff 93');
    await say('02', false);
    expect([await link.receive(), link.stats.dropped]).toEqual([bytes('02'), 1]);
  });

  it('a QFRMR fails the command that it names', async () => {
    const { link, say } = await rig({ role: 'primary' });
    const open = failure(link.open());
    await say('00 97 bf 00 01');
    expect(link.state).toBe('opening');
    await say('00 97 93 00 01');
    expect([(await open).message, link.state]).toEqual([expect.stringContaining('rejected QSM'), 'closed']);
  });

  it('a slow reader stops the sender, and loses nothing', async () => {
    const { link, peer, clock } = await opened('secondary');
    for (let i = 0; i < 200; i++) void peer.send(Buffer.from([i]));
    await clock.settle();
    expect(link.stats.received).toBe(64);
    for (let i = 0; i < 200; i++) expect(await link.receive()).toEqual(Buffer.from([i]));
  });

  it('holds at most 1 MiB of unread messages, give or take one', async () => {
    const { link, peer, clock } = await opened('secondary');
    for (let i = 0; i < 10; i++) void peer.send(Buffer.alloc(256 * 1024));
    await clock.advance(60_000);
    expect(link.stats.received).toBe(4);
  });

  it('a peer that never reads its answers is not read either', async () => {
    const { link, peer, clock, listen, heard } = await rig({ role: 'secondary' }, { reads: false });
    for (let i = 0; i < 200; i++) void peer.send(bytes('ff f3'), { q: true });
    await clock.settle();
    expect(link.circuit.stats.packetsReceived).toBeLessThan(24);
    void listen();
    expect(await heard()).toHaveLength(200);
  });

  it('an aborted receive takes no message', async () => {
    const { link, say } = await opened('secondary');
    const abort = new AbortController();
    const first = failure(link.receive({ signal: abort.signal }));
    abort.abort(new Error('enough'));
    await say('01', false);
    expect([(await first).message, await link.receive()]).toEqual(['enough', bytes('01')]);
  });
});

it('an async accept is an error event, even if it rejects', async () => {
  const { link, say } = await rig({ role: 'secondary', accept: async () => JSON.parse('{') });
  const errors = [];
  link.on('error', ({ message }) => errors.push(message));
  expect(await say('ff 93')).toEqual(['Q 00 1f']);
  expect(errors).toEqual([expect.stringContaining('must be true or false, got a promise')]);
});

it('connect and accept refuse a wrong line, call or call options by name', async () => {
  const { near } = await lines();
  const options = { role: 'primary' };
  await expect(QllcLink.connect('3120', options)).rejects.toThrow('line must be a Line, got "3120"');
  await expect(QllcLink.connect(near, '1', options, Promise.resolve({}))).rejects.toThrow('call options must be');
  expect(() => QllcLink.accept(undefined, options)).toThrow('incoming must be an IncomingCall');
  expect(near.stats().circuits).toBe(0);
});

it.each([['open'], ['close'], ['xid'], ['test'], ['send', Buffer.of(1)], ['receive']])(
  'a loop of %s on a cleared circuit lets timers run',
  async (method, ...args) => {
    const [near, far] = memoryPair().map((transport, end) => new Line({ transport, role: end ? 'dce' : 'dte' }));
    far.on('call', (incoming) => incoming.accept().clear());
    await Promise.all([near.start(), far.start()]);
    const link = await QllcLink.connect(near, '1', { role: 'primary' });
    await link.receive();
    let hasFired = false;
    setTimeout(() => {
      hasFired = true;
    });
    for (let tries = 0; !hasFired && tries < 1e6; tries++) await link[method](...args).catch(() => {});
    expect(hasFired).toBe(true);
    await Promise.all([near.stop(), far.stop()]);
  },
);
