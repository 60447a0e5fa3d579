import { setMaxListeners } from 'node:events';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { GuardianError } from 'x25am';
import { ACK, block, hex, type ItiRig, iti, NAK, online, result, T6530, text, watch } from './rig';

const numRuns = Number(process.env.FUZZ_RUNS ?? 60);
const seed = Number(process.env.FUZZ_SEED ?? 25);

const noise = fc.uint8Array({ maxLength: 20 }).map(hex);
const input = fc.oneof(
  noise,
  fc.constantFrom(
    ACK,
    ACK,
    ACK,
    NAK,
    '05 0D',
    '41 0D',
    '18',
    '19',
    '04',
    '02 30',
    block('0', 'full'),
    block(undefined, '@!  '),
  ),
);
const step = fc.oneof(
  { weight: 4, arbitrary: fc.record({ data: input }) },
  { weight: 1, arbitrary: fc.record({ x29: fc.oneof(noise, fc.constantFrom('03 08 01', '00 0B 0E')) }) },
  {
    weight: 4,
    arbitrary: fc.record({ io: fc.constantFrom('read', 'write', 'writeread'), size: fc.constantFrom(0, 3, 300) }),
  },
  {
    weight: 3,
    arbitrary: fc.record({ fn: fc.constantFrom(8, 8, 8, 11, 12, 20, 22, 28, 38), value: fc.constantFrom(0, 1) }),
  },
  {
    weight: 3,
    arbitrary: fc.record({
      event: fc.constantFrom('break', 'reset', 'clear', 'invite', 'window', 'wait', 'abort', 'reopen'),
    }),
  },
);

test('whatever both sides do, every request ends, no timer is left, and ITI breaks no rule of X.25', {
  timeout: 600_000,
}, async () => {
  const steps = fc.array(step, { maxLength: 50, size: 'max' });
  const property = fc.asyncProperty(fc.boolean(), steps, async (pvc, all) => {
    const t = await iti({ pvc, su: { ...T6530, page6520blksize: 4 } });
    const { am, file } = t;
    const requests: ReturnType<typeof watch<unknown>>[] = [];
    let stop = new AbortController();
    let previous = '';
    let hasInvited = false;
    /** Calls again whenever either side has cleared. */
    const review = async () => {
      for (const packet of await t.take()) {
        expect(packet).not.toMatch(/^packet 1B/);
        if (/^packet (13|17|1F)/.test(packet)) previous = '';
        if (packet.startsWith('packet 13')) await t.packet('17');
        if (packet.startsWith('packet')) continue;
        if (previous.includes('M')) expect(packet.startsWith('Q')).toBe(previous.startsWith('Q'));
        previous = packet;
      }
      if (!pvc && (await t.get(file, 9)).slice(0, 5) !== '00 01') await t.connect();
    };
    const events: Record<string, () => unknown> = {
      break: () => t.packet('23 00'),
      reset: () => t.packet('1B 00 00'),
      clear: () => pvc || t.packet('13 00 00'),
      invite: () => requests.push(watch(am.control(file, 12))),
      window: () => (t.window.isOpen = !t.window.isOpen),
      wait: () => t.wait(25_000),
      abort() {
        stop.abort('aborted');
        stop = new AbortController();
      },
      async reopen() {
        await am.close(file);
        if (pvc && am.status('$L.#A').callState === 'resetting') {
          expect((await t.take()).at(-1)).toBe('packet 1B 00 00');
          await t.packet('1F');
          previous = '';
        }
        await t.open();
      },
    };
    for (const each of all) {
      await review();
      const { signal } = stop;
      setMaxListeners(0, signal);
      if ('data' in each) await t.send(each.data);
      else if ('x29' in each) await t.x29(each.x29);
      else if ('event' in each) await events[each.event]?.();
      else if ('fn' in each) requests.push(watch(am.setmode(file, each.fn, each.value, undefined, { signal })));
      else if (each.io === 'read') requests.push(watch(am.read(file, each.size, { signal })));
      else if (each.io === 'write') requests.push(watch(am.write(file, text('x'.repeat(each.size)), { signal })));
      else requests.push(watch(am.writeread(file, text('x'.repeat(each.size)), 9, { signal })));
      await t.settle();
      // CONTROL 12 outlasts a reset, and a PVC cannot be cleared.
      const event = 'event' in each ? each.event : '';
      const endsAll = event === 'reopen' || (event === 'clear' && !pvc) || (event === 'reset' && !hasInvited);
      if (endsAll) expect(requests.filter(({ state }) => state === 'pending')).toEqual([]);
      hasInvited = event === 'invite' || (hasInvited && !endsAll);
    }
    await review();
    await t.clock.run(am.stop());
    await t.clock.settle();
    for (const { state, error } of requests) {
      expect(state).not.toBe('pending');
      if (error && (error as unknown) !== 'aborted') expect(error).toBeInstanceOf(GuardianError);
    }
    expect(t.clock.pending).toBe(0);
  });
  await fc.assert(property, { numRuns, seed });
});

test('lines are edited the same however the PAD cuts them into packets', { timeout: 600_000 }, async () => {
  const packets = fc.array(fc.string({ unit: fc.constantFrom(...'ab\b\x18\r'), maxLength: 8 }), { maxLength: 20 });
  const property = fc.asyncProperty(packets, fc.boolean(), async (all, readsFirst) => {
    const typed = all.join('').split('\r').slice(0, -1);
    const wanted = typed.map((line) =>
      [...line.slice(line.lastIndexOf('\x18') + 1)].reduce(
        (kept, key) => (key === '\b' ? kept.slice(0, -1) : kept + key),
        '',
      ),
    );
    const t: ItiRig = await online();
    if (!readsFirst) await t.type(...all);
    const reads = typed.map(() => t.read(200));
    await (readsFirst ? t.type(...all) : t.settle());
    expect(reads.map(result)).toEqual(wanted);
  });
  await fc.assert(property, { numRuns, seed });
});
