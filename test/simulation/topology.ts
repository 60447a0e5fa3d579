/** Draws the lines of one run, their settings, and what joins them. */
import { memoryPair, Network, type Transport } from 'x25am';
import { interfaceOptions, LineActor } from './actors/line';
import type { Agreement, Plan, Site, XotView } from './actors/site';
import { X25amActor } from './actors/x25am';
import type { Protocol } from './model/ledger';
import { Tcp } from './tcp';
import { Wire } from './wire';
import type { Medium, World } from './world';
import { xotMesh } from './xot';

export interface Topology {
  readonly media: readonly Medium[];
  /** Brings back any port of the network that failed to start. */
  recover(): void;
  stop(): void;
}

const SHAPES = { 'back to back': 25, 'through a network': 35, 'over XOT': 27, 'through an XOT gateway': 13 };
const ACTORS = { line: LineActor, x25am: X25amActor };

type Shape = keyof typeof SHAPES;
type Place = (plan: Plan, role: Site['role'], transport: Transport, xot?: XotView) => void;

function drawAgreement({ dice }: World, hasPvc: boolean, kinds: readonly Plan['kind'][]): Agreement {
  const modulo = dice.of(8, 8, 128);
  const firstSvc = dice.of(2, 2, 255);
  return {
    carries: dice.of('frames', 'packets'),
    modulo,
    linkModulo: kinds.includes('x25am') ? 8 : dice.of(8, 8, 128),
    packetSize: dice.of(16, 32, 128, 128, 256),
    window: dice.of(1, 2, 2, 3, modulo === 8 ? 7 : 15),
    pvcs: hasPvc ? [1] : [],
    // Few channels, so that calls collide and a channel is soon used again.
    svcs: [firstSvc, firstSvc + dice.of(0, 1, 3)],
  };
}

function drawJoint({ dice }: World, shape: Shape, index: number): Plan['joint'] {
  if (shape === 'back to back') return shape;
  const isXot = shape === 'over XOT' || (shape === 'through an XOT gateway' && (index === 1 || dice.chance(0.2)));
  return isXot ? 'XOT' : dice.of('attached', 'attached', 'attached', 'attached', 'connected');
}

function drawPlans(world: World, shape: Shape, hasPvc: boolean): Plan[] {
  const { dice } = world;
  const length = shape === 'back to back' ? 2 : dice.of(2, 2, 3);
  const kinds = Array.from({ length }, () => dice.of('line', 'x25am'));
  const shared = drawAgreement(world, hasPvc, kinds);
  return kinds.map((kind, index) => {
    const joint = drawJoint(world, shape, index);
    let agreement = shape === 'back to back' ? shared : drawAgreement(world, hasPvc && index < 2, [kind]);
    if (joint === 'XOT') agreement = { ...agreement, carries: 'packets' };
    if (shape === 'over XOT' && hasPvc) {
      // The two ends of a PVC must have the same sizes, though not the same modulo.
      agreement = { ...agreement, packetSize: shared.packetSize, window: Math.min(shared.window, 7) };
    } else if (shape.includes('XOT') && kinds.includes('x25am')) {
      // An XOT Call states its line's packet size. X25AM takes only its own, or 128 if it is on XOT itself.
      const mayDiffer = kind === 'line' && shape === 'over XOT';
      agreement = { ...agreement, packetSize: mayDiffer ? dice.of(shared.packetSize, 128) : shared.packetSize };
    }
    return {
      ...agreement,
      kind,
      joint,
      name: 'ABC'.charAt(index),
      address: `31${index + 1}0`,
      k: dice.of(1, 2, 7, agreement.linkModulo - 1),
      pollsWhenIdle: dice.chance(0.5),
      hasPageMode: kind === 'x25am' && kinds.includes('line') && dice.chance(0.25),
      hasIti: kind === 'x25am' && dice.chance(0.5),
    };
  });
}

function drawPvcProtocol({ dice }: World, [a, b]: Plan[]): Protocol {
  if (a?.hasIti && dice.chance(0.5)) return { name: 'ITI', host: 0 };
  return { name: a?.kind === 'line' && b?.kind === 'line' && dice.chance(0.2) ? 'QLLC' : 'records' };
}

export function build(world: World): Topology {
  const { dice, ledger } = world;
  const shape = dice.weighted(SHAPES);
  const hasPvc = dice.chance(0.4);
  const plans = drawPlans(world, shape, hasPvc);
  const conversation = hasPvc && ledger.begin(drawPvcProtocol(world, plans), true);
  const place: Place = (plan, role, transport, xot) => {
    const index = plans.indexOf(plan);
    const peers = plans.filter((other) => other !== plan);
    const pvc = conversation && index < 2 ? ({ conversation, side: index === 0 ? 0 : 1 } as const) : undefined;
    world.note(`${plan.name} is ${plan.joint}, on ${plan.carries}`);
    world.actors.push(new ACTORS[plan.kind](world, { ...plan, role, transport, xot, peers, pvc }));
  };
  world.note(`the run is ${shape}`);
  world.count(`runs ${shape}`);
  world.hasNetwork = shape.startsWith('through');
  if (world.hasNetwork) return throughNetwork(world, plans, place);
  return shape === 'over XOT' ? overXot(world, plans, place) : backToBack(world, plans as [Plan, Plan], place);
}

const withoutNetwork = (media: Medium[]): Topology => ({ media, recover: () => {}, stop: () => {} });

function backToBack(world: World, [a, b]: [Plan, Plan], place: Place): Topology {
  const [near, far] = memoryPair({ carries: a.carries });
  const dte = world.dice.of(0, 1);
  const wire = new Wire(world, a, near, { ...a, k: [a.k, b.k], dte });
  place(a, dte === 0 ? 'dte' : 'dce', wire.transport);
  place(b, dte === 0 ? 'dce' : 'dte', far);
  return withoutNetwork([wire]);
}

/** Puts a line on a transport that plays the network. */
function subscribe(world: World, plan: Plan, place: Place, near: Transport, farK: number, xot?: XotView) {
  const role = world.dice.of('dte', 'dte', 'dte', 'dce');
  const wire = new Wire(world, plan, near, { ...plan, k: [plan.k, farK], dte: role === 'dte' ? 0 : 1 });
  place(plan, role, wire.transport, xot);
  return { wire, farRole: role === 'dte' ? 'dce' : 'dte' } as const;
}

function overXot(world: World, plans: Plan[], place: Place): Topology {
  const tcp = new Tcp(world);
  if (plans.some(({ modulo }) => modulo !== plans[0]?.modulo)) world.count('runs over XOT in both modulos');
  const ends = xotMesh(world, tcp, plans);
  const wires = ends.map(({ plan, transport, view }) => subscribe(world, plan, place, transport, 7, view).wire);
  // Most faults are TCP's.
  return withoutNetwork([...wires, ...wires.flatMap(() => [tcp, tcp, tcp])]);
}

function throughNetwork(world: World, plans: Plan[], place: Place): Topology {
  const { dice, clock } = world;
  const network = new Network({ clock });
  const tcp = new Tcp(world);
  const ports: (() => void)[] = [];
  const ends = (plan: Plan): readonly [near: Transport, far?: Transport | undefined, xot?: XotView | undefined] => {
    const { joint, address, carries, name } = plan;
    if (joint === 'attached') return [network.attach(address, { carries })];
    if (joint === 'connected') return memoryPair({ carries });
    const [near, far] = xotMesh(world, tcp, [plan, { ...plan, name: `port${name}`, address: '', kind: 'x25am' }]);
    return [near?.transport as Transport, far?.transport, near?.view];
  };
  const media = plans.flatMap((plan) => {
    const [near, far, xot] = ends(plan);
    const farK = far ? dice.of(1, 7) : plan.linkModulo - 1;
    const { wire, farRole } = subscribe(world, plan, place, near, farK, xot);
    if (far) {
      const settings = { ...plan, role: farRole, k: farK, pollsWhenIdle: dice.chance(0.5) };
      const options = { ...interfaceOptions(world, settings), prefix: plan.address };
      ports.push(keepConnected(world, `the port of ${plan.name} connect`, () => network.connect(far, options)));
    }
    return xot ? [wire, tcp, tcp] : [wire];
  });
  const [a, b] = plans;
  if (a?.pvcs.length && b) network.pvc({ address: a.address, channel: 1 }, { address: b.address, channel: 1 });
  return {
    media,
    recover: () => {
      for (const connect of ports) connect();
    },
    stop: () => {
      world.upsets++;
      world.track('network stop', network.stop());
    },
  };
}

function keepConnected(world: World, label: string, connect: () => Promise<void>): () => void {
  let isConnected = false;
  const failed = (): void => {
    isConnected = false;
  };
  return () => {
    if (isConnected) return;
    isConnected = true;
    world.track(label, connect(), { failed });
  };
}
