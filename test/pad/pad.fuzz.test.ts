import fc from 'fast-check';
import { expect, it } from 'vitest';
import { isValid, parameterNumbers } from '../../src/pad/parameters';
import { rig } from './rig';

const numRuns = Number(process.env.FUZZ_RUNS ?? 200);
const seed = Number(process.env.FUZZ_SEED ?? 25);
const text = fc.uint8Array({ maxLength: 300, size: 'max' }).map((bytes) => Buffer.from(bytes).toString('latin1'));
const profile = fc.record(
  Object.fromEntries(
    parameterNumbers().map((n) => [
      n,
      fc.constantFrom(...Array.from({ length: 256 }, (_, value) => value).filter((value) => isValid(n, value))),
    ]),
  ),
);

it('sends exactly what is typed, in packets that fit, however it is forwarded and held up', () => {
  const transparent = { 1: 0, 12: 0, 13: 0, 15: 0, 21: 0, 22: 0 };
  const steps = fc.array(fc.tuple(text, fc.boolean(), fc.boolean()), { maxLength: 40, size: 'max' });
  const property = fc.property(profile, fc.constantFrom(16, 128), steps, (parameters, size, all) => {
    const r = rig({ ...parameters, ...transparent, 9: 0, 14: 0 }, size);
    const flow = (open: boolean, busy: boolean) => {
      r.windowOpen = open;
      r.turnWindow();
      r.pad.setBusy(busy);
    };
    for (const [typed, open, busy] of all) {
      r.type(typed);
      flow(open, busy);
      expect(r.pad.unsent).toBeLessThan(4096 + size);
    }
    flow(true, false);
    r.pad.forward();
    expect(r.sent.join('')).toBe(all.map(([typed]) => typed).join(''));
    expect(r.sent.filter(({ length }) => length === 0 || length > size)).toEqual([]);
  });
  fc.assert(property, { seed, numRuns: numRuns / 2 });
});

it('shows the same screen however the data is cut up and paused', () => {
  const property = fc.property(profile, fc.array(text, { maxLength: 5 }), (parameters, packets) => {
    const [whole, cut] = [rig({ ...parameters, 22: 0 }), rig({ ...parameters, 6: 0, 12: 1 })];
    whole.host(packets.join(''));
    for (const packet of packets) {
      cut.type('\x13');
      cut.host(packet);
      while (!cut.pad.canReceive) cut.type('\x11');
    }
    expect(cut.shown).toBe(whole.shown);
  });
  fc.assert(property, { seed, numRuns });
});

it('keeps its parameters valid and answers at most once, whatever the host sends and the user types', () => {
  const octet = fc.oneof(fc.nat(23), fc.nat(255));
  const message = fc.tuple(fc.constantFrom(0, 2, 2, 2, 3, 4, 5, 6, 7, 99), fc.array(octet, { maxLength: 12 }));
  const property = fc.property(profile, fc.array(fc.tuple(message, text, fc.boolean())), (parameters, steps) => {
    const r = rig(parameters);
    for (const [[code, field], typed, breaks] of steps) {
      r.pad.configure(12, 0);
      r.events.length = 0;
      r.pad.receive(Uint8Array.of(code, ...field), true);
      expect(r.events.join('|')).toMatch(/^(0[05]( ..)+)?$/);
      r.type(typed);
      if (breaks) r.pad.pressBreak();
      r.pad.transfer();
      expect(parameterNumbers().filter((n) => !isValid(n, r.pad.parameters.get(n)))).toEqual([]);
    }
    r.pad.disconnect();
    expect(r.clock.pending).toBe(0);
  });
  fc.assert(property, { seed, numRuns });
});
