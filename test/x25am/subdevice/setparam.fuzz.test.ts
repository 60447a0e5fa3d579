/** Whatever SETPARAM is given, it either refuses and changes nothing, or leaves a subdevice that can still call. */
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodePacket, decodeSetparam, encodeSetparam, SETPARAM, X25Error } from 'x25am';
import { opened } from '../calls/support';
import { bytes, errorOf, watch } from '../harness';

const numRuns = Number(process.env.FUZZ_RUNS ?? 300);
const settings = { numRuns, seed: Number(process.env.FUZZ_SEED ?? 25) };
const timeout = 60_000 + numRuns * 50;

const FUNCTIONS = Object.values(SETPARAM);
const OF_PTP = FUNCTIONS.filter((fn) => ![3, 6, 22].includes(fn));
const from = (octet, lengths) =>
  lengths.chain((length) => fc.array(octet, { minLength: length, maxLength: length })).map((list) => Buffer.from(list));
const value = fc.oneof(
  from(fc.integer({ min: 0x30, max: 0x39 }), fc.constantFrom(0, 1, 2, 4, 4, 8, 15, 16, 28, 32, 39, 40, 41)),
  from(fc.nat(4), fc.constant(2)),
  from(fc.constantFrom(0, 1, 2, 0x0a, 0x0b, 0xca, 0xff), fc.nat(6)),
  fc.uint8Array({ maxLength: 45 }),
);
const step = fc.tuple(fc.constantFrom(...FUNCTIONS, 0, 20), value);
const line = fc.record({ netid: fc.constantFrom('X25XA', 'X25', 'X25UD'), x25v: fc.constantFrom(1980, 1984) });

test(
  'RG-2 a set is error 2 and changes nothing, or the next Call Request is well formed',
  async () => {
    let calls = 0;
    const steps = fc.array(step, { maxLength: 25, size: 'max' });
    const property = fc.asyncProperty(line, steps, async (line, steps) => {
      const r = await opened({ line });
      const all = () => Promise.all(OF_PTP.map(r.get));
      for (const [fn, value] of steps) {
        const before = await all();
        const error = await errorOf(r.am.setparam(r.file, fn, value));
        expect([0, 2]).toContain(error);
        if (error) expect(await all()).toEqual(before);
        else if (fn !== 36) expect(decodeSetparam(fn, bytes(await r.get(fn)))).toEqual(decodeSetparam(fn, value));
      }
      const control = watch(r.am.control(r.file, 17));
      await r.clock.settle();
      const sent = r.peer.take().map((packet) => decodePacket(bytes(packet)).type);
      expect([control.error?.error, sent]).toEqual(control.error ? [590, []] : [undefined, ['call']]);
      calls += sent.length;
    });
    await fc.assert(property, settings);
    expect(calls).toBeGreaterThan(numRuns / 2);
  },
  timeout,
);

test(
  'decodeSetparam gives a value that encodes to the same value, or throws our own error',
  () => {
    const property = fc.property(fc.constantFrom(...FUNCTIONS), value, (fn, wire) => {
      let decoded: ReturnType<typeof decodeSetparam>;
      try {
        decoded = decodeSetparam(fn, wire);
      } catch (error) {
        expect(error).toBeInstanceOf(X25Error);
        return;
      }
      expect(decodeSetparam(fn, encodeSetparam(fn, decoded))).toEqual(decoded);
    });
    fc.assert(property, { ...settings, numRuns: numRuns * 10 });
  },
  timeout,
);
