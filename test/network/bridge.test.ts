import { describe, expect, it } from 'vitest';
import { fill } from '../support/raw-peer';
import { networkRig, rawCall } from './rig';

describe('setting up', () => {
  it('adds no size that the caller left out', async () => {
    const { raw } = networkRig();
    const [a, b] = [await raw('1', { packetSize: 256 }), await raw('2')];
    await a.say('10 01 0b 11 21 00 c0');
    expect(await b.say('10 01 0f 00 03 42 07 07')).toEqual(['10 01 0b 11 21 00 c0']);
    expect(await a.heard()).toEqual(['10 01 0f 00 00']);
  });

  it('lowers a window that the far modulo cannot carry, and tells the caller', async () => {
    const { raw } = networkRig();
    const [a, b] = [await raw('1', { modulo: 128 }), await raw('2')];
    await a.say('20 01 0b 11 21 03 43 14 14');
    expect(await b.say('10 01 0f')).toEqual(['10 01 0b 11 21 03 43 07 07']);
    expect(await a.heard()).toEqual(['20 01 0f 00 03 43 07 07']);
  });

  it("passes on a refusal, and the caller's giving up", async () => {
    const { raw } = networkRig();
    const [a, b] = [await raw('1'), await raw('2')];
    await a.say('10 01 0b 11 21 00');
    await b.say('10 01 13 00 81');
    expect(await a.say('10 01 17', '10 01 0b 11 21 00', '10 01 13 00 31')).toEqual(['10 01 13 00 81', '10 01 17']);
    expect(await b.heard()).toEqual(['10 01 0b 11 21 00', '10 01 13 00 31']);
  });
});

describe('data', () => {
  it('is split for a leg with smaller packets, and joined for one with larger', async () => {
    const { a, b } = await rawCall({ packetSize: 32 }, { packetSize: 16, modulo: 128 });
    await a.say(`10 01 00 ${fill(20)}`);
    expect(await b.heard()).toEqual([`20 01 00 01 ${fill(16)}`, `20 01 02 00 ${fill(4)}`]);
    await b.say(`20 01 00 05 ${fill(16)}`, `20 01 02 04 ${fill(3)}`);
    expect(await a.heard()).toEqual([`10 01 20 ${fill(19)}`]);
  });

  it('is acknowledged by the network, which holds a window and one packet more', async () => {
    const { a, b } = await rawCall();
    expect(await a.say('10 01 00 01', '10 01 02 02')).toEqual(['10 01 41']);
    expect(await a.say('10 01 04 03', '10 01 06 04')).toEqual(['10 01 61']);
    expect(await a.say('10 01 08 05')).toEqual([]);
    expect(await b.heard()).toEqual(['10 01 00 01', '10 01 02 02']);
  });

  it('with D = 1 is acknowledged only by the far end', async () => {
    const { a, b } = await rawCall();
    expect(await a.say('50 01 00 01', '10 01 02 02')).toEqual([]);
    expect(await b.say('10 01 21')).toEqual(['50 01 00 01', '10 01 02 02']);
    expect(await a.heard()).toEqual(['10 01 41']);
  });
});

it.each([
  ['an Interrupt', '10 01 23 07', '10 01 27'],
  ['a Reset', '10 01 1b 00 09', '10 01 1f'],
])('%s is confirmed from end to end', async (_, request, confirmation) => {
  const { a, b } = await rawCall();
  expect(await a.say(request)).toEqual([]);
  expect(await b.say(confirmation)).toEqual([request]);
  expect(await a.heard()).toEqual([confirmation]);
});

it('a protocol error on one leg reaches the other as a remote procedure error', async () => {
  const { a, b } = await rawCall();
  expect(await a.say('10 01 04 00')).toEqual(['10 01 1b 05 01']);
  expect(await b.heard()).toEqual(['10 01 1b 03 01']);
});

describe('a Clear', () => {
  const behindData = async () => {
    const rig = await rawCall({}, { window: 1 });
    expect(await rig.a.say('10 01 00 01', '10 01 02 02', '10 01 13 00 00')).toEqual(['10 01 17']);
    expect(await rig.b.heard()).toEqual(['10 01 00 01']);
    return rig.b;
  };

  it('is confirmed at once, and forwarded behind the data', async () => {
    expect(await (await behindData()).say('10 01 21')).toEqual(['10 01 02 02', '10 01 13 00 00']);
  });

  it('says that data was lost if the far end has not taken it in 60 s', async () => {
    await (await behindData()).expectAfter(60_000, '10 01 13 05 30');
  });

  it.each([
    ['clears', ({ b }) => b.say('10 01 13 00 00'), 'ended'],
    ['resets', ({ b }) => b.say('10 01 1b 00 00'), 'was reset'],
    ['stalls', ({ b }) => b.after(60_000), 'took none of them for 60000 ms'],
    ['is lost', ({ b }) => b.sink.down(), 'ended'],
    ['is stopped', ({ network }) => network.stop(), 'ended'],
    ['takes it', ({ b }) => b.say('10 01 21', '10 01 17'), undefined],
  ])('tells onLost what became of the data before it, if the far end %s', async (_, act, what) => {
    const rig = await rawCall({}, { window: 1 });
    await rig.a.say('10 01 00 01', '10 01 02 02', '10 01 13 00 00');
    await act(rig);
    await rig.clock.settle();
    const message = `the call from 1 to 2: up to 1 bytes sent before a Clear were lost: the far end ${what}`;
    expect(rig.losses).toMatchObject(what ? [{ code: 'X25_DATA_LOST', message }] : []);
  });

  it('waits for as long as the far end goes on taking data', async () => {
    const { a, b } = await rawCall({ window: 7 }, { window: 1 });
    await a.say('10 01 00 01', '10 01 02 02', '10 01 04 03', '10 01 13 00 00');
    await b.after(59_000);
    expect(await b.say('10 01 21')).toEqual(['10 01 02 02']);
    expect(await b.after(59_000)).toEqual([]);
    expect(await b.say('10 01 41')).toEqual(['10 01 04 03', '10 01 13 00 00']);
  });

  it('keeps its A bit, addresses, facilities and user data', async () => {
    const { raw } = networkRig();
    const [a, b] = [await raw('1'), await raw('2')];
    await a.say('90 01 0b 03 00 03 20 02 01 80');
    const clear = '90 01 13 00 00 03 00 03 20 02 08 01 4f 4b';
    expect(await b.say(clear)).toEqual(['90 01 0b 03 00 03 20 02 01 80', '10 01 17']);
    expect(await a.heard()).toEqual([clear]);
  });

  it('comes from the network, as out of order, when the far line is lost', async () => {
    const { a, b } = await rawCall();
    b.sink.down();
    expect(await a.heard()).toEqual(['10 01 13 09 00']);
  });
});
