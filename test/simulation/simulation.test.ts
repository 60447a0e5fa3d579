import { describe, expect, it } from 'vitest';
import { loadSimulator, mutatedSource } from './bundle';
import { MUTANTS } from './mutants';

const RUNS = 300;

/** A change that kept the runs from reaching any of these would pass without proving anything about it. */
const REACHED = [
  'runs back to back',
  'runs through a network',
  'runs over XOT in both modulos',
  'runs through an XOT gateway',
  'runs that calmed down',
  'calls',
  'calls refused',
  'calls read to a normal end',
  'records',
  'records lost and reported',
  'reads in mode 0',
  'reads in mode 1',
  'reads in mode 2',
  'reads in mode 3',
  'reads in mode ITI',
  'two-step reads',
  'interrupts',
  'resets',
  'cancels',
  'closes',
  'time limits',
  'SCF ABORT SU',
  'SCF DISCONNECT SU',
  'SCF ABORT LINE',
  'pauses in mid-record',
  'cancels in mid-record',
  'slow reads',
  'floods',
  'retry loops that were paced',
  'WRITEREADs that report an older reset',
  'fast select replies',
  'checks of callinfo',
  'checks of end() over XOT',
  'checks of stop() over XOT',
  'split segments',
  'writes to a full socket',
  'TCP stalls',
  'TCP resets',
  'TCP halfCloses',
  'pages written',
  'reads in page mode',
  'lines shown by X3PAD',
  'QLLC messages',
  'restarts',
  'stops in the storm',
  'call collisions',
  'clear collisions',
  'full windows',
  'frames sent again',
  'wires that lost frames',
  'wires that repeated frames',
  'wires that delayed',
  'cuts',
];

describe('the simulator', () => {
  it(`finds no violation in the first ${RUNS} seeds, which reach every kind of action and fault`, async () => {
    const { runBatch, replay } = await loadSimulator();
    const { counts, failures } = await runBatch(1, RUNS);
    for (const { seed } of failures) expect.fail((await replay(seed)).story.split('\n').slice(-80).join('\n'));
    expect(REACHED.filter((what) => !counts[what])).toEqual([]);
  });

  it('catches a planted fault, and its seed replays it with the same ladder diagram', async () => {
    const { runBatch, replay } = await loadSimulator({ mutant: MUTANTS[0] });
    const [{ seed, violation }] = (await runBatch(1, RUNS)).failures;
    expect(violation).toMatch(/^wire: .* the window of \d+ is full$/);
    const first = await replay(seed);
    expect(first.violation).toBe(violation);
    expect(first.story).toMatch(/\|.*Data ch=\d+ P\(S\)=/);
    expect(first.story).toContain(`npm run simulate -- --seed ${seed}`);
    expect(await replay(seed)).toEqual(first);
  });

  it('says which fault can no longer be planted', async () => {
    const stale = { ...MUTANTS[0], find: 'no such code' };
    await expect(mutatedSource(stale)).rejects.toThrow(/"the packet window is one too wide" can no longer be planted/);
  });
});
