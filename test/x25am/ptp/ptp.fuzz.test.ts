import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeMcw, decodeMode2, decodePacket, encodeMcw, encodeMode2, GuardianError, X25Error } from 'x25am';
import { bytes, data, hex, INCOMING, incoming, rig, rr, watch } from '../harness';

const numRuns = Number(process.env.FUZZ_RUNS ?? 400);
const settings = { numRuns, seed: Number(process.env.FUZZ_SEED ?? 25) };
const timeout = 60_000 + numRuns * 50;

const GOOD = [
  '00 00 41',
  '00 03 41 42',
  '00 04 FF',
  '80',
  '84 02',
  '0B 00 02 01 80 C0 00 00 00',
  '0B 04 45 31 10 52 04 70 06 42 07 07 43 02 02 C0',
  '0F 00 03 43 02 02',
  '0F 00 45 31 10 52 04 70 00',
  '13 00 00 F1 00',
  '13 00 00 F1 45 31 10 52 04 70 00',
  '17 00 00',
  '1B 00 00 FA',
  '23 00 FF',
  'F1 00 26 10 01',
];

// Small octets are plausible lengths and bits, which gets past the first checks.
const octets = fc.array(fc.oneof(fc.nat(255), fc.nat(7)), { maxLength: 2 });

/** Good buffers with a few octets changed, added or cut. */
const buffers = fc
  .tuple(fc.constantFrom(...GOOD), fc.array(fc.tuple(fc.nat(20), fc.nat(2), octets), { maxLength: 2 }))
  .map(([good, edits]) => {
    const buffer = [...bytes(good)];
    for (const [place, cut, added] of edits) buffer.splice(place % (buffer.length + 1), cut, ...added);
    return Buffer.from(buffer);
  });

function decoded(decode) {
  try {
    return decode();
  } catch (error) {
    expect(error).toBeInstanceOf(X25Error);
    return undefined;
  }
}

test('the helpers refuse a buffer with our own error, or read what they would write', { timeout }, () => {
  fc.assert(
    fc.property(buffers, fc.boolean(), (buffer, passThrough) => {
      const block = decoded(() => decodeMcw(buffer));
      if (block) expect(encodeMcw(block)).toEqual(buffer);
      const packet = decoded(() => decodeMode2(buffer, { passThrough }));
      if (!packet) return;
      const again = encodeMode2(packet, { passThrough });
      expect(again[0]).toBe(buffer[0]);
      // Fields that were left off the end may come back as zeros.
      expect(hex(again.subarray(2)).replace(/( ?00)*$/, '')).toBe(hex(buffer.subarray(2)).replace(/( ?00)*$/, ''));
    }),
    { ...settings, numRuns: numRuns * 10 },
  );
});

const modes = fc.constantFrom(1, 2, 2, 0x4002, 0x4002, 3);

test('a buffer becomes one valid packet, or is refused and changes nothing', { timeout }, async () => {
  const states = fc.constantFrom('ready', 'called', 'open', 'open');
  await fc.assert(
    fc.asyncProperty(modes, states, buffers, async (mode, state, buffer) => {
      const { am, open, call, receive, peer, get } = await rig();
      const file = await open(mode);
      if (state === 'open') await call(file);
      else if (state === 'called' && (mode & 3) === 2) await Promise.all([am.read(file, 99), receive(INCOMING)]);
      const before = await get(file, 9);
      const written = watch(am.write(file, buffer));
      await receive();
      const { error } = written;
      const packets = peer.take();
      if (!error) {
        expect(packets.map((packet) => decodePacket(bytes(packet)).channel)).toEqual([1]);
      } else if (error.diagnostic === 132) {
        expect([error.error, packets, [0x0f, 0x13].includes(buffer[0])]).toEqual([179, ['10 01 13 00 84'], true]);
      } else {
        expect([140, 160, 179]).toContain(error.error);
        expect([packets, await get(file, 9)]).toEqual([[], before]);
      }
    }),
    settings,
  );
});

const PACKETS = [
  INCOMING,
  incoming('01 80'),
  ...['0F', '13 00 00', '17', '1B 00 00', '1F', '23 FF', '27', '05'].map((rest) => `10 01 ${rest}`),
  ...['FB 07 00', 'FF', 'F1 26'].map((rest) => `10 00 ${rest}`),
  ...[0, 1, 2].flatMap((n) => [rr(n), data(n, 0, 0, '58'), data(n, 0, 1, 128)]),
];

const steps = fc.array(
  fc.oneof(
    { weight: 5, arbitrary: fc.record({ packet: fc.constantFrom(...PACKETS) }) },
    {
      weight: 7,
      arbitrary: fc.record({
        request: fc.oneof(
          fc.constantFrom(['read', 2], ['read', 300], ['read', 300]),
          fc.constantFrom(['control', 11], ['control', 12], ['control', 17]),
          fc.constantFrom(...GOOD, '0B 00', '0F 00').chain((text) => {
            return fc.constantFrom(['write', bytes(text)], ['writeread', bytes(text), 300]);
          }),
          fc.constantFrom(['write', Buffer.alloc(400)], ['setmode', 31, 2, 0], ['setmode', 31, 0, 0]),
        ),
        nowait: fc.boolean(),
        tied: fc.boolean(),
      }),
    },
    { weight: 2, arbitrary: fc.record({ event: fc.constantFrom('cancel', 'abort', 'outage', 'wait', 'reopen') }) },
  ),
  { maxLength: 30, size: 'max' },
);

test('in any order of requests, packets and mishaps, each request ends once, in its own call', {
  timeout,
}, async () => {
  await fc.assert(
    fc.asyncProperty(fc.nat(3), fc.nat(3), steps, async (mode, start, list) => {
      const t = await rig({ pvc: start === 0, line: { extformat: true } });
      const { am, clock } = t;
      const errors = [];
      am.on('error', (error) => errors.push(error));
      const waited = await (start === 1 ? t.open(mode) : t.connected(mode));
      const nowait = await am.open('$L.#A', { nowait: 15 });
      await am.setmode(nowait, 30, 1);
      /** Each request's `{ call }`, and for those that are waited, the result. */
      const [posted, results] = [new Map(), []];
      let stop = new AbortController();
      let call = start > 1 ? 1 : 0;

      const collect = async () => {
        for (;;) {
          const result = await am.awaitio(nowait, 0).catch((error) => error);
          if (result.operation === 'awaitio') return;
          expect(posted.has(result.tag)).toBe(true);
          results.push([posted.get(result.tag), result instanceof Error ? { error: result } : { value: result }]);
          posted.delete(result.tag);
        }
      };
      const EVENTS = {
        cancel() {
          const [oldest] = posted.keys();
          if (posted.delete(oldest)) am.cancel(nowait);
        },
        abort() {
          stop.abort('aborted');
          stop = new AbortController();
        },
        outage: () => t.lineDown().then(t.lineUp),
        wait: () => clock.advance(400_000),
        reopen: () => am.close(waited).then(() => am.open('$L.#A')),
      };

      for (const [index, { packet, event, request, ...how }] of list.entries()) {
        const tie = how.tied ? call : undefined;
        if (packet) await t.receive(packet);
        else if (event) await EVENTS[event]();
        else if (how.nowait && posted.size < 15) {
          posted.set(index + 1, tie);
          am[request[0]](nowait, ...request.slice(1), { tag: index + 1, call: tie });
        } else {
          const options = { call: tie, signal: index % 4 ? undefined : stop.signal };
          results.push([tie, watch(am[request[0]](waited, ...request.slice(1), options))]);
        }
        await clock.settle();
        await collect();
        call = Math.max(call, ...results.map(([, { value }]) => value?.call ?? 0));
      }

      await clock.run(am.stop());
      await collect();
      expect([[...posted.keys()], errors]).toEqual([[], []]);
      for (const [tie, { state, value, error }] of results) {
        expect(state).not.toBe('pending');
        if (error && error !== 'aborted') expect(error).toBeInstanceOf(GuardianError);
        if (tie !== undefined && value?.call !== undefined) expect(value.call).toBe(tie);
      }
      for (const packet of t.peer.take()) decodePacket(bytes(packet));
      expect(clock.pending).toBe(0);
    }),
    settings,
  );
});
