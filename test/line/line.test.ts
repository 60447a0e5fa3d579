import { describe, expect, it, vi } from 'vitest';
import { offers, openCall, rawLine, readyLine, track } from '../support/raw-peer';

const CALL = '10 01 0b 22 12 34 00 c0 de';

describe('incoming calls', () => {
  it('come with their addresses, user data and origin', async () => {
    const { line, peer } = await readyLine();
    const calls = offers(line);
    peer.sink.receive(Buffer.from(CALL.replaceAll(' ', ''), 'hex'), { peer: 'socket 7' });
    await peer.heard();
    const expected = { called: '12', calling: '34', userData: Buffer.of(0xc0, 0xde), peer: 'socket 7' };
    expect(calls[0]).toMatchObject(expected);
    expect(calls[0].accept()).toMatchObject({ ...expected, channel: 1 });
  });

  it('are refused at once when nobody listens', async () => {
    const { peer } = await readyLine();
    expect(await peer.say(CALL)).toEqual(['10 01 13 00 a2']);
  });

  it('fire their signal if the caller gives up, and a late accept gives a cleared circuit', async () => {
    const { line, peer } = await readyLine();
    const calls = offers(line);
    await peer.say(CALL);
    const { signal } = calls[0];
    expect(await peer.say('10 01 13 00 31', CALL)).toEqual(['10 01 17']);
    expect(signal.reason).toMatchObject({ code: 'X25_CLEARED', diagnostic: 49 });
    const late = calls[0].accept();
    expect(late.isOpen).toBe(false);
    await expect(late.send(Buffer.of(1))).rejects.toMatchObject({ code: 'X25_CLEARED' });
    expect(await peer.heard()).toEqual([]);
    expect(calls[1].signal.aborted).toBe(false);
  });
});

describe('a listener that fails', () => {
  const failures = [
    [
      'throws',
      () => {
        throw new Error('bug');
      },
    ],
    ['rejects', () => Promise.reject(new Error('bug'))],
  ];

  it.each(failures)('and %s on a call clears that call only, and is reported', async (_, fail) => {
    const { line, peer, circuit, events } = await openCall({
      svcChannels: undefined,
      incomingChannels: [2, 2],
      outgoingChannels: [1, 1],
    });
    line.on('call', fail);
    expect(await peer.say('10 02 0b 00 00')).toEqual(['10 02 13 00 f2']);
    expect(events.error.map(({ message }) => message)).toEqual(['bug']);
    expect(circuit.isOpen).toBe(true);
  });

  it.each(failures)('and %s on an interrupt or a reset clears the call', async (_, fail) => {
    for (const [event, packet] of [
      ['interrupt', '10 01 23 01'],
      ['reset', '10 01 1b 00 00'],
    ]) {
      const { peer, circuit, events } = await openCall();
      circuit.on(event, fail);
      expect((await peer.say(packet)).at(-1)).toBe('10 01 13 00 f2');
      expect(events.error).toHaveLength(1);
      expect((await circuit.closed).error.cause.message).toBe('bug');
    }
  });

  it.each(failures)('and %s on up leaves the line up, and the next listener is heard', async (_, fail) => {
    const { line, peer, events } = rawLine();
    const next = vi.fn();
    line.on('up', fail).on('up', next);
    const started = line.start();
    await peer.say('10 00 ff');
    await started;
    expect([line.state, next.mock.calls.length, events.error.length]).toEqual(['up', 1, 1]);
  });

  it.each(failures)('and %s on error goes to the console', async (_, fail) => {
    const logged = vi.spyOn(console, 'error').mockImplementation(() => {});
    const { line, peer } = await readyLine();
    line.on('call', fail).on('error', fail);
    await peer.say(CALL);
    expect(logged).toHaveBeenCalledExactlyOnceWith('x25am: unhandled error:', new Error('bug'));
    logged.mockRestore();
  });
});

describe('placing a call', () => {
  it('can be given up by a signal, which clears it', async () => {
    const { line, peer } = await readyLine();
    const controller = new AbortController();
    const call = track(line.call('12', { signal: controller.signal }));
    await peer.heard();
    controller.abort(new Error('enough'));
    expect(await peer.heard()).toEqual(['10 01 13 00 00']);
    expect(call.error.message).toBe('enough');
  });

  it('says when the line is stopped, down or full', async () => {
    await expect(rawLine({ address: '5' }).line.call('1')).rejects.toMatchObject({
      code: 'X25_STOPPED',
      message: 'cannot call 1: line 5 is stopped',
    });
    const { line, peer } = await openCall();
    await expect(line.call('1')).rejects.toMatchObject({ code: 'X25_NO_CHANNEL', diagnostic: 71 });
    peer.sink.down();
    await peer.heard();
    await expect(line.call('1')).rejects.toMatchObject({ code: 'X25_LINE_DOWN' });
  });
});

it('bad bytes on one channel draw a diagnostic there, and disturb no other circuit', async () => {
  const { line, peer, events } = await readyLine({ svcChannels: [1, 2] });
  const circuits = [];
  line.on('call', (incoming) => circuits.push(incoming.accept()));
  await peer.say('10 01 0b 00 00', '10 02 0b 00 00');
  await peer.say('10 02 00 41');
  expect(await peer.say('10 01 ed', '', '10', '70 01 00', '10 09 00')).toEqual(['10 01 1b 00 21']);
  expect(await circuits[1].receive()).toEqual({ data: Buffer.from('A'), q: false });
  expect(line.stats().packets).toMatchObject({ unreadable: 4, unassigned: 1 });
  expect(events.error).toEqual([]);
});
