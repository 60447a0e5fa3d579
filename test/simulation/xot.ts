/** Gives lines an `XotTransport` each, on the simulator's TCP. */
import { type XotOptions, XotTransport } from 'x25am/node';
import { SOCKETS } from '../../src/node/xot/sockets';
import type { Plan, XotView } from './actors/site';
import type { Tcp } from './tcp';
import type { World } from './world';

export interface XotEnd {
  readonly plan: Plan;
  readonly transport: XotTransport;
  readonly view: XotView;
}

/** Each can call all the others, and a PVC joins the first two. A machine has the name of its line. */
export function xotMesh(world: World, tcp: Tcp, plans: readonly Plan[]): XotEnd[] {
  const { dice } = world;
  const dialsPvc = dice.of([true, false], [false, true], [true, true]);
  return plans.map((plan, index) => {
    const { name, svcs } = plan;
    const far = plans[1 - index]?.name ?? '';
    const gateway = dialsPvc[index] ? { host: far } : undefined;
    const options: XotOptions = {
      listen: {},
      routes: plans
        .filter((other) => other !== plan)
        .map((other) => ({ prefix: other.address, gateway: { host: other.name } })),
      pvcs: plan.pvcs.map((channel) => ({ channel, interface: name, remoteInterface: far, remoteChannel: 1, gateway })),
      linger: dice.of(100, 1000),
      reconnectDelay: dice.of(100, 1000),
      maxReconnectDelay: 30_000,
    };
    const sockets = tcp.socketsOf(name, svcs[1] - svcs[0] + 1 + plan.pvcs.length);
    const transport = new XotTransport({ ...options, [SOCKETS]: sockets } as XotOptions);
    const view: XotView = {
      hasTaken: (text) => tcp.hasTaken(name, text),
      loseData: () => tcp.loseDataOf(name),
      losses: 0,
    };
    // With no listener, it is `stop()` that must report a loss.
    if (dice.chance(0.5)) {
      transport.on('lost', ({ message }) => {
        world.note(`${name} emits lost: ${message}`);
        view.losses++;
      });
    }
    if (world.isTraced) {
      transport.on('pvcUp', () => world.note(`${name} pvcUp`));
      transport.on('pvcDown', (_, { message }) => world.note(`${name} pvcDown: ${message}`));
      transport.onTrace(({ direction, bytes }) => {
        if (direction === 'sent') world.note(`${name} writes to TCP: ${Buffer.from(bytes).toString('hex', 0, 12)}`);
      });
    }
    return { plan, transport, view };
  });
}
