import { once } from 'node:events';
import { describe, expect, it, vi } from 'vitest';
import { Session } from '../../src/line/session';
import { fill, openCall, readyLine, track } from '../support/raw-peer';

const MORE = { m: true };
const RESET = '10 01 1b 07 00';
const part = (length, octet = 0x55) => Buffer.alloc(length, octet);
const open = (options) => openCall({ packetSize: 16, ...options });

/** A call with the start of a record sent, and 4 bytes of it held. */
async function inRecord(options) {
  const rig = await open(options);
  await rig.circuit.send(part(20), MORE);
  expect(await rig.peer.heard()).toEqual([`10 01 10 ${fill(16)}`]);
  return rig;
}

describe('bytes that do not fill a packet', () => {
  it('wait for the next part, and are copied', async () => {
    const { peer, circuit, clock } = await open();
    const reused = part(10, 1);
    await circuit.send(reused, MORE);
    await circuit.send(reused.fill(2), MORE);
    await circuit.send(reused.fill(3));
    expect(await peer.heard()).toEqual([
      `10 01 10 ${fill(10, '01')} ${fill(6, '02')}`,
      `10 01 02 ${fill(4, '02')} ${fill(10, '03')}`,
    ]);
    expect(clock.pending).toBe(0);
  });

  it('leave after 200 ms, which further small parts do not put off', async () => {
    const { peer, circuit } = await inRecord();
    await peer.after(150);
    await circuit.send(part(1), MORE);
    await peer.expectAfter(50, `10 01 12 ${fill(5)}`);
  });

  it('begin their 200 ms only when the packets before them have left', async () => {
    const { peer, circuit } = await open({ window: 1 });
    void circuit.send(part(36), MORE);
    await peer.after(5000);
    expect(await peer.say('10 01 21', '10 01 41')).toEqual([`10 01 12 ${fill(16)}`]);
    await peer.expectAfter(200, `10 01 14 ${fill(4)}`);
  });

  it('leave at once with d, and that send waits for its acknowledgement', async () => {
    const { peer, circuit } = await inRecord();
    const sent = track(circuit.send(part(1), { m: true, d: true }));
    expect([await peer.heard(), sent.state]).toEqual([[`50 01 12 ${fill(5)}`], 'pending']);
    await peer.say('10 01 41');
    expect(sent.state).toBe('resolved');
  });

  it('keep their own Q bit when the next part has another', async () => {
    const { peer, circuit } = await inRecord({ window: 3 });
    await circuit.send(part(1, 7), { q: true });
    expect(await peer.heard()).toEqual([`10 01 12 ${fill(4)}`, '90 01 04 07']);
  });

  it.each([
    ['end', ({ circuit }) => circuit.end({ linger: 0 }), '10 01 13 00 00'],
    ['clear', ({ circuit }) => circuit.clear(), '10 01 13 00 00'],
    ['stop', ({ line }) => line.stop(), '10 01 13 00 a2'],
  ])('leave ahead of the Clear at %s()', async (_, finish, clear) => {
    const rig = await inRecord();
    track(finish(rig));
    expect(await rig.peer.heard()).toEqual([`10 01 12 ${fill(4)}`, clear]);
  });

  it.each([2, 1])('make end() reject if a normal Clear drops them, with window %i', async (window) => {
    const { peer, circuit, clock } = await inRecord({ window });
    if (window === 1) await peer.after(200);
    await peer.say('10 01 13 00 00');
    await expect(circuit.end()).rejects.toMatchObject({ code: 'X25_CLEARED' });
    expect(clock.pending).toBe(0);
  });
});

describe('an aborted part', () => {
  async function abort(circuit, data, options) {
    const controller = new AbortController();
    const sent = circuit.send(data, { ...options, signal: controller.signal });
    controller.abort();
    await expect(sent).rejects.toMatchObject({ name: 'AbortError' });
  }

  it('is dropped, with its odd bytes, if nothing of its record has left', async () => {
    const { peer, circuit } = await open();
    await peer.say('10 01 05');
    await abort(circuit, part(20), MORE);
    void circuit.send(Buffer.of(1));
    expect(await peer.say('10 01 01')).toEqual(['10 01 00 01']);
  });

  it('is still sent if its record has begun', async () => {
    const { peer, circuit } = await inRecord({ window: 1 });
    await abort(circuit, part(1, 9));
    expect(await peer.say('10 01 21')).toEqual([`10 01 02 ${fill(4)} 09`]);
  });

  it('cannot tell the program of a reset, so the next part fails', async () => {
    const { peer, circuit } = await inRecord({ window: 1 });
    await abort(circuit, part(20), MORE);
    await peer.say(RESET);
    await expect(circuit.send(part(1))).rejects.toMatchObject({ code: 'X25_RESET' });
    expect(await peer.heard()).toEqual([]);
  });
});

describe('a record that a reset has cut', () => {
  it('fails the send that would continue it, once, and the next read too', async () => {
    const { peer, circuit } = await inRecord();
    expect(await peer.say(RESET)).toEqual(['10 01 1f']);
    await expect(circuit.send(part(1))).rejects.toMatchObject({ code: 'X25_RESET', resetCause: 7 });
    await circuit.send(Buffer.of(1));
    expect(await peer.after(1000)).toEqual(['10 01 00 01']);
    await expect(circuit.receive()).rejects.toMatchObject({ code: 'X25_RESET', resetCause: 7 });
  });

  it.each([
    ['a read', (circuit) => track(circuit.receive())],
    ['a failed write', (circuit) => track(circuit.send(part(40), MORE))],
    ['a listener', (circuit) => circuit.on('reset', () => {})],
  ])('fails no send once %s has told the program', async (_, listen) => {
    const { peer, circuit } = await inRecord();
    listen(circuit);
    await peer.say(RESET);
    await circuit.send(Buffer.of(1));
    expect(await peer.heard()).toEqual(['10 01 00 01']);
  });

  it.each([
    ['that cuts it', []],
    ["after the peer's", [RESET]],
    ['that joins the one for a protocol error', ['10 01 0e 41']],
  ])("fails no send after the program's own reset %s", async (_, before) => {
    const { peer, circuit } = await inRecord();
    await peer.say(...before);
    const reset = circuit.reset();
    await peer.say('10 01 1f');
    await reset;
    await circuit.send(Buffer.of(1));
    expect(await peer.heard()).toEqual(['10 01 00 01']);
  });

  it('makes end() reject, though nothing of it had left', async () => {
    const { peer, circuit } = await open();
    await circuit.send(part(4), MORE);
    await peer.say(RESET);
    const ended = track(circuit.end());
    expect(await peer.say('10 01 17')).toEqual(['10 01 13 00 f2']);
    expect(ended.error).toMatchObject({ code: 'X25_RESET' });
  });

  it('is not continued on a PVC whose line was lost', async () => {
    const { line, peer } = await readyLine({ pvcs: [2] });
    await line.pvc(2).send(part(4), MORE);
    peer.sink.down();
    await peer.heard();
    await expect(line.pvc(2).send(part(1))).rejects.toMatchObject({ code: 'X25_RESET', resetCause: 1 });
  });

  it('is no matter for a reset between two records', async () => {
    const { peer, circuit } = await inRecord();
    await circuit.send(part(1));
    await peer.say(RESET);
    await circuit.send(Buffer.of(1));
    expect(await peer.heard()).toEqual(['10 01 00 01']);
  });
});

it('a reset makes an error only for those who hear of it, and they get the same one', async () => {
  const { peer, circuit } = await inRecord();
  const made = vi.spyOn(Session.prototype, 'errorFor');
  await peer.say(RESET, RESET);
  expect(made).not.toHaveBeenCalled();
  made.mockRestore();
  const heard = once(circuit, 'reset');
  await peer.say(RESET);
  await expect(circuit.receive()).rejects.toBe((await heard)[0]);
});

it('queued records can be aborted in any order, and the rest keep theirs', async () => {
  const { peer, circuit } = await open({ window: 7 });
  await peer.say('10 01 05');
  const controllers = Array.from({ length: 3001 }, () => new AbortController());
  const sends = controllers.map(({ signal }, n) => track(circuit.send(Buffer.of(n >> 8, n), { signal })));
  const kept = [1, 0x500, 0xbb7];
  // 3001 is prime, so this visits every record.
  for (let step = 1; step <= 3001; step++) {
    const n = (step * 1234) % 3001;
    if (!kept.includes(n)) controllers[n].abort('enough');
  }
  void circuit.send(Buffer.of(0xff));
  expect(await peer.say('10 01 01')).toEqual(['10 01 00 00 01', '10 01 02 05 00', '10 01 04 0b b7', '10 01 06 ff']);
  expect(sends.filter(({ error }) => error === 'enough')).toHaveLength(2998);
});
