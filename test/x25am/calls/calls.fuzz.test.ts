/** Call control under any order of requests, packets, outages and operator commands. */
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { bytes, INCOMING, type Rig, rig, type Watched, watch } from '../harness';
import { accepted, cleared, reset } from './support';

const numRuns = Number(process.env.FUZZ_RUNS ?? 150);
const settings = { numRuns, seed: Number(process.env.FUZZ_SEED ?? 25) };

const PACKETS = [INCOMING, accepted(), cleared(0), '10 01 17', reset(0), '10 01 1F', '10 00 FB 00 00', '10 00 FF'];
const COMMANDS = ['ABORT SU $L.#A', 'START SU $L.#A', 'DISCONNECT SU $L.#A', 'ABORT LINE $L'];

type Step = (r: Rig, file: number, signal: AbortSignal) => unknown;
const STEPS: Record<string, Step> = {
  ...Object.fromEntries(
    [11, 12, 17].map((n): [string, Step] => [`control ${n}`, (r, file, signal) => r.am.control(file, n, { signal })]),
  ),
  ...Object.fromEntries(PACKETS.map((packet): [string, Step] => [packet, (r) => r.peer.sink?.receive(bytes(packet))])),
  ...Object.fromEntries(COMMANDS.map((command): [string, Step] => [command, (r) => r.am.scf(command)])),
  read: (r, file, signal) => r.am.read(file, 100, { signal }),
  write: (r, file, signal) => r.am.write(file, Buffer.alloc(100), { signal }),
  restore: (r, file) => r.am.setmode(file, 28),
  close: (r, file) => r.am.close(file),
  open: (r) => r.open(),
  down: (r) => r.peer.sink?.down(),
  up: (r) => r.peer.up(),
  stop: (r) => r.am.stop({ drain: 100 }),
  start: (r) => r.am.start(),
};
const common = ['control 11', 'control 12', 'control 17', 'open', 'start', INCOMING, accepted(), '10 01 17'];
const name = fc.oneof(fc.constantFrom(...common), fc.constantFrom(...Object.keys(STEPS), 'cancel', 'wait'));
const steps = fc.array(fc.tuple(name, fc.boolean()), { maxLength: 30, size: 'max' });

test(
  'no request is left hanging by a stop, and the subdevice can call again after it',
  async () => {
    const kinds = fc.constantFrom(['PTP', 0] as const, ['PTP', 2] as const, ['ITI', 0] as const);
    const property = fc.asyncProperty(kinds, steps, async ([protocol, mode], steps) => {
      const r = await rig({ su: { protocol } });
      const file = await r.open(mode);
      const errors: Error[] = [];
      r.am.on('error', (error) => errors.push(error));
      const watched: Watched<unknown>[] = [];
      let abort = new AbortController();
      for (const [step, settles] of steps) {
        if (step === 'cancel') {
          abort.abort();
          abort = new AbortController();
        } else if (step === 'wait') await r.clock.advance(200_000);
        else watched.push(watch((async () => STEPS[step]?.(r, file, abort.signal))()));
        if (settles) await r.clock.settle();
      }
      await r.clock.settle();
      await r.clock.run(r.am.stop());
      await r.clock.settle();
      expect(watched.filter(({ state }) => state === 'pending')).toEqual([]);
      expect([...errors, ...watched.map(({ error }) => error).filter((error) => error instanceof TypeError)]).toEqual(
        [],
      );

      if (r.am.status('$L.#A').state === 'STOPPED') await r.am.scf('START SU $L.#A');
      await r.clock.run(r.am.start());
      r.peer.take();
      expect(await r.call(await r.open())).toMatch(/^10 01 0b/);
    });
    await fc.assert(property, settings);
  },
  60_000 + numRuns * 100,
);
