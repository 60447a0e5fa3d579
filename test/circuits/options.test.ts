/** Users' options, as they become a line's settings and the fields of packets. */
import { describe, expect, test } from 'vitest';
import { acceptFields, callFields, callTimeout, clearFields, resetFields } from '../../src/circuits/call-options';
import { mirror } from '../../src/circuits/channels';
import { resolvePackets } from '../../src/circuits/options';
import { VirtualClock } from '../../src/testing/virtual-clock';
import { bytes, hex } from '../support/hex';
import { engine } from './rig';

const resolve = (options = {}) => resolvePackets(options, { role: 'dte', clock: new VirtualClock(), linkModulo: 8 });
const [DTE, DCE] = [resolve().settings, resolve({ role: 'dce' }).settings];
const LIMITS = { settings: DTE, largestPacket: 512 };
const raw = (code, value) => ({ code, value: bytes(value) });
const coded = ({ facilities }) => facilities.map(({ code, value }) => hex(Uint8Array.of(code, ...value))).join(' ');
const call = (options) => callFields('1', '2', options, LIMITS);

/** The circuit of an incoming Call with these facilities. */
function offered(facilities = '') {
  const { manager, say } = engine();
  say(`10 01 0b 00 ${hex([bytes(facilities).length])} ${facilities}`);
  return manager.circuits.get(1);
}

describe('a line', () => {
  test.each([
    [{}, [1, 4095]],
    [{ pvcs: [7, 3] }, [8, 4095]],
    [{ pvcs: [4094] }, [4095, 4095]],
    [{ pvcs: [4095] }, undefined],
    [{ incomingChannels: [1, 2] }, undefined],
    [{ pvcs: [1, 4], svcChannels: [2, 3] }, [2, 3]],
  ])('with %j has the two-way channels %j', (options, channels) => {
    expect(resolve(options).settings.svcChannels).toEqual(channels);
  });

  test('gives its sizes to a PVC that states none, and keeps a timer that is left undefined', () => {
    const pvcs = [1, { channel: 2, packetSize: 64 }];
    const { settings, timers } = resolve({ window: 3, pvcs, timers: { call: undefined, clear: 1000 } });
    expect(settings.pvcs).toEqual([
      { channel: 1, packetSize: 128, window: 3 },
      { channel: 2, packetSize: 64, window: 3 },
    ]);
    expect(timers).toMatchObject({ call: 200_000, clear: 1000 });
  });

  test('is mirrored by the other role, with the one-way ranges exchanged', () => {
    const { settings } = resolve({ incomingChannels: [1, 2], outgoingChannels: [3, 4] });
    expect(mirror(settings)).toMatchObject({ role: 'dce', incomingChannels: [3, 4], outgoingChannels: [1, 2] });
    expect(mirror(mirror(settings))).toEqual(settings);
  });
});

describe('a call', () => {
  test.each([
    [{ reverseCharging: true }, '01 01 02 aa'],
    [{ reverseCharging: true, calledExtension: '12' }, '01 01 02 aa 00 0f c9 02 12'],
    [{ calledExtension: '12' }, '02 aa 00 0f c9 02 12'],
  ])('with %j has raw facilities before the marker', (named, expected) => {
    expect(coded(call({ ...named, facilities: [raw(2, 'aa')] }))).toBe(expected);
  });

  test('may ask for the largest sizes', () => {
    expect(coded(call({ packetSize: 512, window: 7 }))).toBe('42 09 09 43 07 07');
  });

  test.each([
    ['', {}, ''],
    ['42 09 09', {}, ''],
    ['42 0a 08', {}, '42 09 08'],
    ['42 08 0a', {}, '42 08 09'],
    ['42 08 08', { packetSize: 256 }, '42 08 08'],
    ['42 08 08', { packetSize: 64 }, '42 07 07'],
    ['43 05 01', { window: 4 }, '43 04 02'],
  ])('that proposes "%s" and is accepted with %j is answered with "%s"', (proposed, options, expected) => {
    expect(coded(acceptFields(offered(proposed), options, LIMITS))).toBe(expected);
  });

  test.each([
    ['43 01 01', []],
    ['42 06 06', ['10 01 13 00 42']],
  ])('that asks for no sizes and is answered with "%s" draws %j', (facility, packets) => {
    const { manager, say, take } = engine();
    manager.call({});
    take();
    expect(say(`10 01 0f 00 03 ${facility}`)).toEqual(packets);
  });

  test('may be cleared with facilities', () => {
    expect(coded(clearFields(offered(), { cause: 128, facilities: [raw(2, 'aa')] }, DTE))).toBe('02 aa');
  });

  test('is answered with no data, if the data is empty', () => {
    const fields = acceptFields(offered(), { userData: bytes('') }, LIMITS);
    expect(fields).toEqual({ d: false, facilities: [], userData: undefined });
  });

  test.each([
    [DTE, 0],
    [DTE, 128],
    [DCE, 5],
  ])('is reset with a cause that the role may send, %#', (settings, cause) => {
    expect(resetFields({ cause, diagnostic: 255 }, settings)).toEqual({ cause, diagnostic: 255 });
  });
});

test.each([
  ['svcChannels must be a pair', () => resolve({ svcChannels: [1, 2, 3] })],
  ['svcChannels must be clear of', () => resolve({ svcChannels: [1, 3], pvcs: [3] })],
  ['pvcs[0]: unknown option "size"', () => resolve({ pvcs: [{ channel: 1, size: 1 }] })],
  ['pvcs[0].channel must be', () => resolve({ pvcs: [0] })],
  ['timers: unknown option "t21"', () => resolve({ timers: { t21: 1 } })],
  ['window must be an integer from 1 to 7', () => resolve({ window: 0 })],
  ['call options must be an object', () => call('fast')],
  ['packetSize must be one of 16, 32, 64, 128, 256, 512, got 1024', () => call({ packetSize: 1024 })],
  ['window must be an integer from 1 to 7, got 200', () => call({ window: 200 })],
  ['window must be an integer from 1 to 7, got 8', () => call({ facilities: [raw(0x43, '02 08')] })],
  ['facilities: a facility appears twice', () => call({ window: 2, facilities: [raw(0x43, '02 02')] })],
  ['calling must be', () => call({ calling: 'x' })],
  ['d must be', () => call({ d: 1 })],
  ['timeout must be', () => callTimeout({ timeout: -1 })],
  ['accept options must be an object', () => acceptFields(offered(), null, LIMITS)],
  ['accept options must be an object', () => acceptFields(offered(), 'fast', LIMITS)],
  ['d must be', () => acceptFields(offered(), { d: 1 }, LIMITS)],
  ['a call with restricted fast select can only be rejected', () => acceptFields(offered('01 c0'), {}, LIMITS)],
  ['userData must be a Uint8Array', () => acceptFields(offered(), { userData: 'x' }, LIMITS)],
  ['userData must be left out, unless the call', () => clearFields(offered(), { userData: bytes('01') }, DTE)],
  ['userData must be 0 to 128 bytes', () => clearFields(offered('01 80'), { userData: new Uint8Array(129) }, DTE)],
  ['clear options: unknown option "code"', () => clearFields(offered(), { code: 1 }, DTE)],
  ['reset options: unknown option "code"', () => resetFields({ code: 1 }, DTE)],
  ['cause must be an integer from 0 to 255', () => resetFields({ cause: 256 }, DTE)],
  ['cause must be 0 or 128 to 255 from a DTE', () => resetFields({ cause: 127 }, DTE)],
  ['diagnostic must be an integer from 0 to 255', () => resetFields({ diagnostic: 256 }, DTE)],
])('a wrong option is refused: %s', (start, attempt) => {
  expect(attempt).toThrow(expect.objectContaining({ code: expect.stringMatching(/^X25_INVALID_/) }));
  expect(attempt).toThrow(new RegExp(`^${start.replaceAll('[', '\\[')}`));
});
