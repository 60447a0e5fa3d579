import { describe, expect, it } from 'vitest';
import { fill, openCall, readyLine, track } from '../support/raw-peer';

const text = (record) => record.data.toString();

describe('receiving', () => {
  it('acknowledges a packet only when a reader has taken it', async () => {
    const { peer, circuit } = await openCall();
    expect(await peer.say('10 01 00 41', '10 01 02 42')).toEqual([]);
    expect(text(await circuit.receive())).toBe('A');
    expect(await peer.heard()).toEqual(['10 01 21']);
  });

  it('reports a reset before the data behind it, to reads made together after a clear', async () => {
    const { peer, circuit } = await openCall();
    await peer.say('10 01 1b 00 00', '10 01 00 41', '10 01 13 00 00');
    const heard = [];
    const read = () =>
      circuit.receive().then(
        (record) => heard.push(record && text(record)),
        ({ code }) => heard.push(code),
      );
    await Promise.all([read(), read(), read()]);
    expect(heard).toEqual(['X25_RESET', 'A', null]);
  });

  it('delivers what came before a clear, and then null for good', async () => {
    const { peer, circuit } = await openCall();
    await peer.say('10 01 00 41', '90 01 02 42', '10 01 13 00 00');
    const records = [];
    for await (const { data, q } of circuit) records.push([data.toString(), q]);
    expect(records).toEqual([
      ['A', false],
      ['B', true],
    ]);
    expect(await circuit.receive()).toBeNull();
    expect(await circuit.closed).toMatchObject({ by: 'remote', clearCause: 0, diagnostic: 0, error: undefined });
  });

  it('reports an abnormal clear behind the data, with its codes in words and its reason', async () => {
    const { peer, circuit } = await openCall();
    await peer.say('10 01 00 41');
    const reason = new Error('the socket broke');
    peer.sink.receive(Buffer.of(0x10, 1, 0x13, 9, 0), { reason });
    await peer.heard();
    expect(text(await circuit.receive())).toBe('A');
    const error = await circuit.receive().catch((thrown) => thrown);
    expect(error).toMatchObject({ code: 'X25_CLEARED', clearCause: 9, diagnostic: 0, cause: reason });
    expect(error.message).toMatch(/^the call to 12 was cleared by the peer: cause 9 \(out of order\)/);
  });

  it('does not pass off a record that a clear cut short as a normal end', async () => {
    const { peer, circuit } = await openCall();
    await peer.say(`10 01 10 ${fill(128)}`, '10 01 13 00 00');
    await expect(circuit.receive()).rejects.toThrow('in the middle of a record');
  });

  it('drops a record past maxRecordSize, says so once, and goes on with the next', async () => {
    const { peer, circuit } = await openCall({ maxRecordSize: 200, window: 7 });
    await peer.say(
      `10 01 10 ${fill(128)}`,
      `10 01 12 ${fill(128)}`,
      `10 01 14 ${fill(128)}`,
      '10 01 06 00',
      '10 01 08 41',
    );
    await expect(circuit.receive()).rejects.toMatchObject({
      code: 'X25_RECORD_TOO_LONG',
      message: expect.stringContaining('200 bytes'),
    });
    expect(text(await circuit.receive())).toBe('A');
  });

  it('keeps the start of a record for the next reader when one gives up', async () => {
    const { peer, circuit } = await openCall({ packetSize: 16 });
    const controller = new AbortController();
    const first = track(circuit.receive({ signal: controller.signal }));
    await peer.say(`10 01 10 ${fill(16, '41')}`);
    controller.abort();
    await peer.say('10 01 02 42');
    expect(first.error.name).toBe('AbortError');
    expect(text(await circuit.receive())).toBe(`${'A'.repeat(16)}B`);
  });

  it('serves readers in the order in which they asked', async () => {
    const { peer, circuit } = await openCall();
    const both = Promise.all([circuit.receive(), circuit.receivePacket()]);
    await peer.say('10 01 00 41', '10 01 02 42');
    expect((await both).map(text)).toEqual(['A', 'B']);
  });
});

describe('sending', () => {
  it('lets the caller reuse its bytes at once', async () => {
    const { peer, circuit } = await openCall({ window: 1 });
    const reused = Buffer.of(1);
    void circuit.send(reused);
    void circuit.send(reused.fill(2));
    reused.fill(3);
    expect(await peer.say('10 01 21')).toEqual(['10 01 00 01', '10 01 02 02']);
  });

  it('drops an aborted record that has not begun to leave, and finishes one that has', async () => {
    const { peer, circuit } = await openCall({ window: 1, packetSize: 16 });
    const controller = new AbortController();
    const sends = [Buffer.alloc(17, 1), Buffer.of(2)].map((data) =>
      track(circuit.send(data, { signal: controller.signal })),
    );
    controller.abort();
    expect(await peer.say('10 01 21', '10 01 41')).toEqual([`10 01 10 ${fill(16, '01')}`, '10 01 02 01']);
    expect(sends.map(({ state }) => state)).toEqual(['rejected', 'rejected']);
  });

  it('fails what waits when the call is cleared', async () => {
    const { peer, circuit } = await openCall({ window: 1 });
    const sends = [1, 2].map((value) => track(circuit.send(Buffer.of(value))));
    await peer.say('10 01 13 00 00');
    expect(sends.map(({ state, error }) => error?.code ?? state)).toEqual(['resolved', 'X25_CLEARED']);
  });
});

describe('end()', () => {
  it('sends all, waits for the acknowledgement, and clears', async () => {
    const { peer, circuit } = await openCall({ window: 1 });
    void circuit.send(Buffer.of(1));
    void circuit.send(Buffer.of(2));
    const ended = track(circuit.end());
    await expect(circuit.send(Buffer.of(3))).rejects.toMatchObject({ code: 'X25_INVALID_STATE' });
    expect(await peer.say('10 01 21')).toEqual(['10 01 00 01', '10 01 02 02']);
    expect(await peer.say('10 01 41')).toEqual(['10 01 13 00 00']);
    expect(ended.state).toBe('pending');
    await peer.say('10 01 17');
    expect(ended.state).toBe('resolved');
    expect(await circuit.closed).toMatchObject({ by: 'local', error: undefined });
  });

  it('does not depend on a peer that acknowledges only full windows', async () => {
    const { peer, circuit } = await openCall();
    await circuit.send(Buffer.of(1));
    void circuit.end();
    await peer.heard();
    await peer.expectAfter(1000, '10 01 13 00 00');
  });

  it('rejects, and clears with 242, if a reset may have lost data', async () => {
    const { peer, circuit } = await openCall();
    await circuit.send(Buffer.of(1));
    await peer.say('10 01 1b 07 00');
    const ended = track(circuit.end());
    expect(await peer.heard()).toEqual(['10 01 13 00 f2']);
    await peer.say('10 01 17');
    expect(ended.error).toMatchObject({ code: 'X25_RESET', resetCause: 7 });
  });

  it('rejects if the peer clears before all has left', async () => {
    const { peer, circuit } = await openCall({ window: 1 });
    track(circuit.send(Buffer.alloc(200)));
    const ended = track(circuit.end());
    await peer.say('10 01 13 00 00');
    expect(ended.error).toMatchObject({ code: 'X25_CLEARED' });
  });
});

describe('a PVC', () => {
  it('cannot be cleared, and end() only flushes it', async () => {
    const { line, peer } = await readyLine({ pvcs: [2] });
    await expect(line.pvc(2).clear()).rejects.toMatchObject({ code: 'X25_INVALID_STATE' });
    await line.pvc(2).end();
    await line.pvc(2).send(Buffer.of(1));
    expect(await peer.heard()).toEqual(['10 02 00 01']);
  });

  it('reports a lost line as a reset, and holds writes until the line is back', async () => {
    const { line, peer } = await readyLine({ pvcs: [2] });
    peer.sink.down();
    await expect(line.pvc(2).receive()).rejects.toMatchObject({ code: 'X25_RESET', resetCause: 1 });
    await expect(line.pvc(2).reset()).rejects.toMatchObject({ code: 'X25_LINE_DOWN' });
    void line.pvc(2).send(Buffer.of(1));
    peer.sink.up();
    expect(await peer.say('10 00 ff')).toEqual(['10 00 fb 00 00', '10 02 00 01']);
  });
});
