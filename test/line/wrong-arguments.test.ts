import { describe, expect, it } from 'vitest';
import { buildFacilities, encodeMcw } from 'x25am';
import { offers, openCall } from '../support/raw-peer';

const PAN = '4111111111111111';

const NOT_OPTIONS = [
  [PAN, 'a string of 16 characters'],
  [[PAN], 'an array of 1 item'],
  [Buffer.from(PAN), '16 bytes'],
  [Promise.resolve({}), 'a promise (is an await missing?)'],
  [new ArrayBuffer(4), 'an ArrayBuffer of 4 bytes'],
  [new Map([['d', true]]), 'a Map'],
  [new AbortController(), 'an AbortController'],
  [null, 'null'],
];

describe.each(NOT_OPTIONS)('what is no object of options (%#)', (value, kind) => {
  const refusal = (name) => ({ code: 'X25_INVALID_ARGUMENT', message: `${name} must be an object, got ${kind}` });

  it('is refused by its kind alone, and changes nothing', async () => {
    const { line, peer, circuit } = await openCall({
      svcChannels: undefined,
      outgoingChannels: [1, 1],
      incomingChannels: [2, 2],
    });
    const calls = offers(line);
    await peer.say('10 02 0b 00 00');
    const requests = {
      start: () => line.start(value),
      stop: () => line.stop(value),
      call: () => line.call('12', value),
      accept: async () => calls[0].accept(value),
      send: () => circuit.send(Buffer.of(1), value),
      receive: () => circuit.receive(value),
      reset: () => circuit.reset(value),
      clear: () => circuit.clear(value),
      end: () => circuit.end(value),
    };
    for (const [name, request] of Object.entries(requests)) {
      await expect(request()).rejects.toMatchObject(refusal(`${name} options`));
    }
    expect(() => calls[0].reject(value)).toThrow(refusal('clear options').message);
    expect([await peer.heard(), line.state, circuit.isOpen]).toEqual([[], 'up', true]);
    calls[0].accept();
    expect(await peer.heard()).toEqual(['10 02 0f 00 00']);
  });

  it('is not quoted by the functions that build a buffer or facilities', () => {
    expect(() => encodeMcw(value)).toThrow(refusal('the block').message);
    expect(() => buildFacilities(value)).toThrow(refusal('facilities').message);
  });
});
