import { Queue } from '../../base/queue';
import { mirror } from '../../circuits/channels';
import type { Circuit } from '../../line/circuit';
import { memoryPair } from '../../transport/memory';
import { INNER_LINE, type PoolMember, Port } from './port';

/** Two ports back to back, for a call that both begins and ends in the gateway, as from a TCP client to an echo. */
export class Loopback implements PoolMember {
  /** Place the call here. The other port accepts it. */
  readonly port: Port;
  readonly #far: Port;
  readonly #awaiting = new Queue<(circuit: Circuit) => void>();

  constructor(warn: (error: Error) => void) {
    const [near, far] = memoryPair({ carries: 'packets' });
    const asDte = { ...INNER_LINE, settings: mirror(INNER_LINE.settings) };
    this.port = new Port('the inner line', near, INNER_LINE, { incoming: (_port, circuit) => circuit.clear(), warn });
    this.#far = new Port('the inner line', far, asDte, {
      incoming: (port, circuit, call): void => this.#awaiting.shift()?.(port.accept(circuit, call)),
      warn,
    });
  }

  load(): number {
    return this.port.manager.circuits.size;
  }

  /** The far end of the next call that is placed. */
  nextCall(): Promise<Circuit> {
    return new Promise((resolve) => this.#awaiting.push(resolve));
  }

  async stop(): Promise<void> {
    await Promise.all([this.port.stop(), this.#far.stop()]);
  }
}
