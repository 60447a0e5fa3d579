import { expect, it } from 'vitest';
import { Line, memoryPair } from 'x25am';
import { offers, openCall, readyLine } from '../support/raw-peer';

const refusal = (message) =>
  expect.objectContaining({ code: 'X25_INVALID_ARGUMENT', message: expect.stringContaining(message) });

it.each([
  [{ transport: undefined }, 'transport must be an object with carries, open, send and close, got undefined'],
  [{ transport: { carries: 'bits' } }, 'transport.carries must be "frames" or "packets", got "bits"'],
  [{ transport: { carries: 'frames', open() {} } }, 'transport.send must be a function'],
  [{ windw: 3 }, 'unknown option "windw" (given 3)'],
  [{ address: '31a0' }, 'address must be a string of 0 to 15 decimal digits, got "31a0"'],
  [{ address: 3110 }, 'address must be a string of 0 to 15 decimal digits, got 3110'],
  [{ name: 7 }, 'name must be a string, got 7'],
  [{ role: 'DTE' }, 'role must be one of "dte", "dce", got "DTE"'],
  [{ modulo: 16 }, 'modulo must be one of 8, 128, got 16'],
  [{ packetSize: 100 }, 'packetSize must be one of 16, 32, 64, 128, 256, 512, 1024, 2048, 4096, got 100'],
  [{ window: 8 }, 'window must be an integer from 1 to 7, got 8'],
  [{ modulo: 128, window: 128 }, 'window must be an integer from 1 to 127, got 128'],
  [{ svcChannels: 5 }, 'svcChannels must be a pair [low, high], got 5'],
  [{ svcChannels: [0, 5] }, 'svcChannels[0] must be an integer from 1 to 4095, got 0'],
  [{ svcChannels: [6, 5] }, 'svcChannels[1] must be an integer from 6 to 4095, got 5'],
  [{ svcChannels: [1, 5], pvcs: [3] }, 'svcChannels must be clear of the PVCs and of the other ranges, got [1,5]'],
  [{ svcChannels: [1, 5], outgoingChannels: [5, 6] }, 'outgoingChannels must be clear of'],
  [{ pvcs: 1 }, 'pvcs must be an array of channels, got 1'],
  [{ pvcs: [1, 1] }, 'pvcs[1] must be a channel that no other PVC has, got 1'],
  [{ pvcs: [{ channel: 1, window: 9 }] }, 'pvcs[0].window must be an integer from 1 to 7, got 9'],
  [{ link: { k: 8 } }, 'link.k must be an integer from 1 to 7, got 8'],
  [{ link: { t1: 0 } }, 'link.t1 must be from 1 to 2147483647 ms, got 0'],
  [{ link: { t2: 3000 } }, 'link.t2 must be below link.t1 (3000), got 3000'],
  [{ link: { t3: 3000 } }, 'link.t3 must be above link.t1 (3000), or 0, got 3000'],
  [{ link: { n1: 200 }, packetSize: 256 }, 'link.n1 must be an integer from 260 to 65535, got 200'],
  [{ link: { T1: 1 } }, 'link: unknown option "T1"'],
  [{ timers: { call: -1 } }, 'timers.call must be from 0 to 2147483647 ms, got -1'],
  [{ timers: { clearRetries: 1.5 } }, 'timers.clearRetries must be an integer from 0 to 255, got 1.5'],
  [{ maxRecordSize: 0 }, 'maxRecordSize must be an integer from 1 to 2147483647, got 0'],
  [{ clock: {} }, 'clock must be an object with now and timer'],
])('a line refuses %j by name, with the value and what is allowed', (options, message) => {
  expect(() => new Line({ transport: memoryPair()[0], ...options })).toThrow(refusal(message));
});

it.each([
  ['x', {}, 'the called address must be a string of 0 to 15 decimal digits, got "x"'],
  ['1', null, 'call options must be an object, got null'],
  ['1', { window: 8 }, 'window must be an integer from 1 to 7, got 8'],
  ['1', { packetSize: 100 }, 'got 100'],
  ['1', { userData: 'text' }, 'userData must be a Uint8Array or a Buffer, got a string of 4 characters'],
  ['1', { userData: new Uint8Array(17) }, 'userData must be 0 to 16 bytes long, got 17 bytes'],
  ['1', { facilities: 3 }, 'facilities must be an array of { code, value }, got 3'],
  ['1', { window: 2, facilities: [{ code: 0x43, value: Uint8Array.of(2, 2) }] }, 'a facility appears twice'],
  ['1', { reverseCharge: true }, 'reverseCharge'],
  ['1', { signal: 5 }, 'signal must be an AbortSignal, got 5'],
])('a call to %j with %j is refused, and nothing is sent', async (address, options, message) => {
  const { line, peer } = await readyLine();
  await expect(line.call(address, options)).rejects.toEqual(refusal(message));
  expect(await peer.heard()).toEqual([]);
  expect(line.stats().circuits).toBe(0);
});

it.each([
  ['send', ['text'], 'data must be a Uint8Array or a Buffer, got a string of 4 characters'],
  ['send', [Buffer.of(1), { Q: true }], 'unknown option "Q"'],
  ['send', [Buffer.of(1), { q: 1 }], 'q must be true or false, got 1'],
  ['receive', [AbortSignal.abort()], 'must be { signal }'],
  ['receivePacket', [{ timeout: 1 }], 'unknown option "timeout"'],
  ['interrupt', [new Uint8Array(33)], 'interrupt data must be 1 to 32 bytes long, got 33 bytes'],
  ['reset', [{ cause: 5 }], 'cause must be 0 or 128 to 255 from a DTE, got 5'],
  ['clear', [{ diagnostic: 256 }], 'diagnostic must be an integer from 0 to 255, got 256'],
  ['clear', [{ userData: Buffer.of(1) }], 'unless the call uses fast select'],
  ['end', [{ linger: -1 }], 'linger must be from 0 to'],
])('circuit.%s refuses a bad argument and leaves the call as it was (%#)', async (method, args, message) => {
  const { circuit, peer } = await openCall();
  await expect(circuit[method](...args)).rejects.toEqual(refusal(message));
  await circuit.send(Buffer.of(0x41));
  expect(await peer.heard()).toEqual(['10 01 00 41']);
});

it('a call can still be accepted after a bad answer was refused, but only once', async () => {
  const { line, peer } = await readyLine();
  const calls = offers(line);
  await peer.say('10 01 0b 00 00');
  expect(() => calls[0].accept({ window: 9 })).toThrow(refusal('window'));
  expect(calls[0].accept().isOpen).toBe(true);
  expect(() => calls[0].accept()).toThrow('has been answered already');
  calls[0].reject();
  expect(await peer.heard()).toEqual(['10 01 0f 00 00']);
});

it('pvc() names the channels that the line has', async () => {
  const { line } = await readyLine({ pvcs: [2, 3] });
  expect(() => line.pvc(1)).toThrow(refusal("the line's pvcs option (2, 3), got 1"));
});
