import { describe, expect, it } from 'vitest';
import { deferred } from '../../src/base/async';
import { bytes } from '../support/hex';
import { offers, openCall, rawLine, readyLine, track } from '../support/raw-peer';

const CALL = '10 01 0b 00 00';

describe("a Clear's facilities", () => {
  const BILL = '00 06 c1 04 00 00 01 30';
  const facilities = [{ code: 0xc1, value: bytes('00 00 01 30') }];

  it("come from the peer's Clear", async () => {
    const { peer, circuit } = await openCall();
    await peer.say(`10 01 13 00 00 ${BILL}`);
    expect(await circuit.closed).toMatchObject({ by: 'remote', facilities });
  });

  it.each([`10 01 17 ${BILL}`, `10 01 13 00 00 ${BILL}`])(
    'are set on the same object by the answer %s',
    async (answer) => {
      const { peer, circuit } = await openCall();
      const cleared = circuit.clear();
      const end = await circuit.closed;
      expect(end.facilities).toBeUndefined();
      const seen = cleared.then(() => end.facilities);
      await peer.say(answer);
      expect(await seen).toEqual(facilities);
    },
  );
});

describe('an incoming call', () => {
  it.each([
    ['90 01 0b 06 06 13 31 20 13 31 10 00', { a: true, called: '133120', calling: '133110' }],
    ['10 01 0b 44 31 20 31 10 00', { a: false, called: '3120', calling: '3110' }],
  ])('shows its A bit: %s', async (call, expected) => {
    const { line, peer } = await readyLine();
    const calls = offers(line);
    await peer.say(call);
    expect(calls[0]).toMatchObject(expected);
  });

  it("that a DTE rejects with a network's cause is cleared all the same", async () => {
    const { line, peer } = await readyLine();
    const calls = offers(line);
    await peer.say(CALL);
    expect(() => calls[0].reject({ cause: 1, diagnostic: 7 })).toThrow('0 or 128 to 255 from a DTE');
    expect(await peer.heard()).toEqual(['10 01 13 81 07']);
  });

  it('that is then answered again at once gets that answer alone', async () => {
    const { line, peer } = await readyLine();
    const calls = offers(line);
    await peer.say(CALL);
    expect(() => calls[0].reject({ cause: 1 })).toThrow('from a DTE');
    calls[0].accept();
    expect(await peer.heard()).toEqual(['10 01 0f 00 00']);
  });
});

describe('end()', () => {
  /** A record has left, and the Clear behind it, but the peer has answered neither. */
  async function ending() {
    const rig = await openCall();
    await rig.circuit.send(Buffer.of(1));
    const ended = track(rig.circuit.end({ linger: 0 }));
    expect(await rig.peer.heard()).toEqual(['10 01 00 01', '10 01 13 00 00']);
    return { ...rig, ended };
  }

  it('rejects if the link goes before the peer has answered its data or its Clear', async () => {
    const { peer, ended } = await ending();
    peer.sink.down();
    await peer.heard();
    expect(ended.error).toMatchObject({ code: 'X25_DATA_LOST' });
  });

  it('resolves if the link goes once its data is acknowledged', async () => {
    const { peer, circuit } = await openCall();
    await circuit.send(Buffer.of(1));
    const ended = track(circuit.end());
    await peer.say('10 01 21');
    peer.sink.down();
    await peer.heard();
    expect(ended.state).toBe('resolved');
  });

  it.each([
    ['resolve', undefined],
    ['reject', 'X25_DATA_LOST'],
  ])("waits, beside a stop, for the transport's close to %s", async (outcome, code) => {
    const { line, peer, ended } = await ending();
    const closing = deferred();
    peer.close = () => closing.promise;
    track(line.stop());
    await peer.heard();
    expect(ended.state).toBe('pending');
    closing[outcome](new Error('the socket broke'));
    await peer.heard();
    expect([ended.state, ended.error?.code]).toEqual([code ? 'rejected' : 'resolved', code]);
  });

  it.each([
    ['X25_STOPPED', ({ line }) => line.stop()],
    ['X25_LINE_DOWN', ({ peer }) => peer.sink.down()],
  ])('rejects with %s while it waits for the acknowledgement', async (code, upset) => {
    const rig = await openCall();
    await rig.circuit.send(Buffer.of(1));
    const ended = track(rig.circuit.end());
    void upset(rig);
    await rig.peer.heard();
    expect([ended.error?.code, rig.clock.pending]).toEqual([code, 0]);
  });
});

describe("a call's timeout", () => {
  it('clears it in place of timers.call', async () => {
    const { line, peer } = await readyLine();
    const call = track(line.call('12', { timeout: 5000 }));
    expect(await peer.heard()).toEqual(['10 01 0b 02 12 00']);
    await peer.expectAfter(5000, '10 01 13 00 31');
    expect(call.error).toMatchObject({ code: 'X25_TIMEOUT', diagnostic: 49 });
  });

  it('of 0 waits for ever, and any ends with the answer', async () => {
    const { line, clock } = await readyLine();
    track(line.call('12', { timeout: 0 }));
    expect([clock.pending, (await openCall({}, { timeout: 5000 })).clock.pending]).toEqual([0, 0]);
  });
});

it('a Diagnostic about a Call fails that call at once, and frees its channel', async () => {
  const { line, peer } = await readyLine();
  const call = track(line.call('12'));
  await peer.say('10 00 f1 24 10 01 0b');
  expect(call.error).toMatchObject({ diagnostic: 36, message: expect.stringContaining('range of channels') });
  expect(line.stats().circuits).toBe(0);
});

it('line.circuits has the open calls and PVCs, each with its peer and the time of its connection', async () => {
  const { line, peer, clock } = await readyLine({ pvcs: [2] });
  const calls = offers(line);
  peer.sink.receive(bytes(CALL), { peer: 'socket 7' });
  await clock.advance(40);
  expect(line.circuits.map(({ channel }) => channel)).toEqual([2]);
  const circuit = calls[0].accept();
  expect(line.circuits[1]).toBe(circuit);
  expect(circuit).toMatchObject({ peer: 'socket 7', connectedAt: 40 });
  void circuit.clear();
  expect(line.circuits).toHaveLength(1);
  await line.stop();
  expect(line.circuits).toEqual([]);
});

it('await using ends a circuit, and stops a line', async () => {
  const { line, peer, circuit, clock } = await openCall();
  const done = track(
    (async () => {
      await using _line = line;
      await using call = circuit;
      await call.send(Buffer.of(1));
    })(),
  );
  expect([await peer.heard(), await peer.say('10 01 21')]).toEqual([['10 01 00 01'], ['10 01 13 00 00']]);
  await peer.say('10 01 17');
  expect([done.state, line.state, clock.pending]).toEqual(['resolved', 'stopped', 0]);
});

describe('calls that are retried during an outage', () => {
  async function retry(line, times) {
    for (let n = 0; n < times; n++) await line.call('12').catch(() => {});
  }

  it('fail at once 100 times, and then 100 ms late, until the line is up', async () => {
    const { line, peer, clock } = rawLine({ svcChannels: [1, 1] });
    await clock.run(retry(line, 100));
    expect(clock.now()).toBe(0);
    await clock.run(retry(line, 3));
    expect(clock.now()).toBe(300);
    await Promise.all([line.start(), peer.say('10 00 ff')]);
    peer.sink.down();
    await peer.heard();
    await clock.run(retry(line, 100));
    expect(clock.now()).toBe(300);
  });

  it('are not slowed by many that fail together', async () => {
    const { line, clock } = rawLine();
    await Promise.allSettled(Array.from({ length: 200 }, () => line.call('12')));
    await clock.run(retry(line, 2));
    expect(clock.now()).toBe(0);
  });

  it.each([
    [9, 200],
    [1, 0],
  ])('and cleared with cause %i take %i ms for 102 tries', async (cause, ms) => {
    const { line, peer, clock } = await readyLine();
    peer.send = (packet) => packet[2] === 0x0b && peer.sink.receive(Buffer.of(0x10, 1, 0x13, cause, 0));
    await clock.run(retry(line, 102));
    expect(clock.now()).toBe(ms);
  });
});
