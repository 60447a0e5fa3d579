/** One run: a storm of actions and faults, a calm in which all work must finish, and a stop that must leave nothing. */
import { EngineWatch } from './engines';
import { build, type Topology } from './topology';
import { type Actor, type Counts, microtasks, World } from './world';

export interface Failure {
  readonly seed: number;
  readonly violation: string;
}

export interface Batch {
  readonly runs: number;
  readonly counts: Counts;
  readonly failures: Failure[];
}

/** What parts one action from the next. Most come before the last has taken effect. */
const GAPS = { none: 25, microtasks: 35, settle: 15, moment: 15, seconds: 8, minutes: 0.5 };

/** The waits of the calm, in ms. Together they outlast any chain of X.25's timers. */
const WAITS = [0, 0, 200, 1000, 4000, 4000, 15_000, 60_000, 120_000, 200_000, 200_000, 400_000, 400_000, 1000, 1000];

/** A stop may take its wait, its drain time, its linger and the transport's close. */
const STOP_WAITS = [0, 2000, 2000, 3000, 15_000];

async function storm(world: World, topology: Topology): Promise<void> {
  const { dice, clock } = world;
  const gaps = dice.skew(GAPS, 'microtasks', 'settle');
  const faultShare = dice.of(0, 0.05, 0.15);
  topology.recover();
  for (const actor of world.actors) actor.recover();
  if (dice.chance(0.85)) await clock.advance(0);
  for (let steps = dice.int(10, 70); steps > 0 && !world.violation; steps--) {
    if (dice.chance(faultShare)) dice.any(topology.media)?.misbehave();
    else dice.any(world.actors)?.act();
    const gap = dice.weighted(gaps);
    if (gap === 'microtasks') await microtasks(dice.int(0, 12));
    else if (gap === 'settle') await clock.advance(0);
    else if (gap === 'moment') await clock.advance(dice.int(1, 100));
    else if (gap === 'seconds') await clock.advance(dice.int(500, 5000));
    else if (gap === 'minutes') await clock.advance(dice.int(50_000, 250_000));
    if (gap === 'seconds') topology.recover();
  }
}

/** Lets time pass until `obstacle` finds none. */
async function until(world: World, goal: string, obstacle: () => string | undefined, waits = WAITS): Promise<void> {
  world.note(`now ${goal}`);
  let found = obstacle();
  for (const wait of waits) {
    if (!found || world.violation) return;
    await world.clock.advance(wait);
    found = obstacle();
  }
  if (found) world.fail(`liveness: ${goal}, but ${found}`);
}

/** Asks every actor, and gives the first obstacle. */
function askAll(world: World, ask: (actor: Actor) => string | undefined): string | undefined {
  return world.actors.map(ask).find(Boolean);
}

async function calm(world: World, topology: Topology): Promise<void> {
  world.phase = 'calm';
  for (const medium of topology.media) medium.heal();
  const recover = (): string | undefined => {
    topology.recover();
    return askAll(world, (actor) => actor.recover());
  };
  const probe = (): string | undefined => {
    const stuck = recover() ?? askAll(world, (actor) => actor.probe()?.concat(' cannot get a record through'));
    return stuck ?? world.unsettled();
  };
  await until(world, 'all work should finish', () => recover() ?? world.unsettled());
  await until(world, 'every live circuit should carry data', probe);
  world.count('runs that calmed down');
  if (world.dice.chance(0.5)) return;
  // A call that X3PAD has just been told to place must get its channel first.
  await world.clock.advance(0);
  const hangUp = (): string | undefined => recover() ?? askAll(world, (actor) => actor.hangUp()) ?? world.unsettled();
  await until(world, 'every call should clear', hangUp);
  const caller = world.dice.any(world.actors);
  await until(world, 'a new call should work', () => recover() ?? caller?.connect() ?? probe());
}

async function stop(world: World, topology: Topology, engines: EngineWatch): Promise<void> {
  const { dice, clock } = world;
  world.end();
  const networkGoesFirst = dice.chance(0.2);
  if (networkGoesFirst) topology.stop();
  for (const actor of world.actors) {
    actor.stop();
    if (dice.chance(0.5)) await microtasks(dice.int(0, 12));
  }
  if (!networkGoesFirst) topology.stop();
  await until(world, 'every request should settle after stop()', () => world.unsettled(), STOP_WAITS);
  await clock.settle();
  const open = topology.media.map((medium) => medium.leftovers()).find(Boolean);
  const timers = clock.pending > 0 ? `${clock.pending} timers are running` : undefined;
  const left =
    askAll(world, (actor) => actor.leftovers()) ?? open ?? engines.leftovers() ?? timers ?? world.unsettled();
  if (left) world.fail(`leftovers: after stop(), ${left}`);
  world.ledger.close();
}

async function play(world: World): Promise<void> {
  const onRejection = (error: unknown): void => world.fail(`unhandled rejection: ${describe(error)}`);
  // The library writes to the console what no listener hears.
  const { error: consoleError } = console;
  console.error = (...parts: unknown[]) => world.fail(`logged: ${parts.map(describe).join(' ')}`);
  // XOT spreads its attempts to connect a PVC.
  const { random } = Math;
  Math.random = () => world.dice.int(0, 999) / 1000;
  process.on('unhandledRejection', onRejection);
  const engines = new EngineWatch();
  try {
    const topology = build(world);
    await storm(world, topology);
    if (!world.violation && world.dice.chance(0.8)) await calm(world, topology);
    if (!world.violation) await stop(world, topology, engines);
  } catch (error) {
    world.fail(`thrown: ${describe(error)}`);
  }
  // A failed run is left as it is, and must have said its last before the next begins.
  world.end();
  await world.clock.settle();
  engines.end();
  process.off('unhandledRejection', onRejection);
  console.error = consoleError;
  Math.random = random;
}

const describe = (thrown: unknown): string => (thrown instanceof Error ? `${thrown.stack}` : String(thrown));

/** Runs the seeds from `from` on, until `mostFailures` have failed. */
export async function runBatch(from: number, runs: number, mostFailures = 1): Promise<Batch> {
  const counts: Counts = {};
  const failures: Failure[] = [];
  const { stackTraceLimit } = Error;
  // Taking the stacks of errors that are expected would cost more than all the rest.
  Error.stackTraceLimit = 0;
  let done = 0;
  for (; done < runs && failures.length < mostFailures; done++) {
    const world = new World(from + done, counts, false);
    await play(world);
    if (world.violation) failures.push({ seed: from + done, violation: world.violation });
  }
  Error.stackTraceLimit = stackTraceLimit;
  return { runs: done, counts, failures };
}

/** Runs one seed again, this time keeping its story. */
export async function replay(seed: number): Promise<{ violation: string | undefined; story: string }> {
  const world = new World(seed, {}, true);
  await play(world);
  const verdict = world.violation ?? 'no violation';
  const story = `${world.story()}\n\nSeed ${seed}: ${verdict}\nReplay it with: npm run simulate -- --seed ${seed}`;
  return { violation: world.violation, story };
}
