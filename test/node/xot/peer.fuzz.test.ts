import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { ACCEPTED, CALL, dial, echo, listening, until } from './rig';

const numRuns = Math.ceil(Number(process.env.FUZZ_RUNS ?? 3000) / 10);
const settings = { numRuns, seed: Number(process.env.FUZZ_SEED ?? 25) };

const SETUP = '1001f5 81 00 01 0001 01 0002 02 02 07 07 61 62';
const packet = fc.oneof(
  fc.constantFrom(
    CALL,
    ACCEPTED,
    SETUP,
    '1001130000',
    '100117',
    '10011b0000',
    '10011f',
    '10012300',
    '100127',
    '100121',
    '100105',
  ),
  fc.constantFrom(
    '10010041',
    '10010242',
    '10011041',
    '50010041',
    '90010041',
    '2001000041',
    '20010b0000',
    '10010b00020180',
  ),
  fc.uint8Array({ minLength: 1, maxLength: 12 }).map((rest) => `1001${Buffer.from(rest).toString('hex')}`),
);

test('whatever a peer sends, its call ends with its connection and leaves nothing behind', {
  timeout: 60_000 + numRuns * 200,
}, async () => {
  const unheard = vi.spyOn(console, 'error');
  const pvcs = [{ channel: 2, interface: 'b', remoteInterface: 'a', remoteChannel: 1 }];
  const { port, line, clock, circuits } = await listening({}, { pvcs }, { pvcs: [2] });
  line.on('call', () => echo(circuits[circuits.length - 1]));
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom(CALL, SETUP),
      fc.array(packet, { maxLength: 8 }),
      fc.boolean(),
      async (first, rest, together) => {
        const peer = await dial(port, together ? 'in one segment' : 'whole');
        await peer.send(first, ...rest);
        peer.socket.end();
        await peer.closed;
        await until(async () => {
          await clock.advance(1000);
          expect({ circuits: line.stats().circuits, timers: clock.pending }).toEqual({ circuits: 1, timers: 0 });
        });
      },
    ),
    settings,
  );
  expect(unheard).not.toHaveBeenCalled();
});
