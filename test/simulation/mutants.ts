/** Faults to plant in the engines, to show that the simulator can fail. Each replaces one short piece of source. */
export interface Mutant {
  readonly name: string;
  readonly file: string;
  /** Must occur exactly once in the file. */
  readonly find: string;
  readonly replace: string;
}

export const MUTANTS: readonly Mutant[] = [
  {
    name: 'the packet window is one too wide',
    file: 'src/circuits/flow.ts',
    find: '>= this.#circuit.sending.window',
    replace: '> this.#circuit.sending.window',
  },
  {
    name: 'a reset leaves received packets in the queue',
    file: 'src/circuits/flow.ts',
    find: 'this.#inbound.drain();',
    replace: '',
  },
  {
    name: 'a reset does not lift an RNR',
    file: 'src/circuits/flow.ts',
    find: 'this.#peerBusy = false;',
    replace: '',
  },
  {
    name: 'a cancelled record is withdrawn after it has begun to leave',
    file: 'src/circuits/flow.ts',
    find: 'this.#offset > 0 &&',
    replace: 'false &&',
  },
  {
    name: 'a reset or a clear forgets the unconfirmed interrupt',
    file: 'src/circuits/interrupts.ts',
    find: 'requests.unshift(this.#unconfirmed);',
    replace: ';',
  },
  {
    name: 'LAPB never starts T1 for an I frame',
    file: 'src/lapb/transfer.ts',
    find: 'this.#highest > this.#acknowledged ||',
    replace: '',
  },
  {
    name: 'LAPB leaves its idle timer running after the link has gone',
    file: 'src/lapb/transfer.ts',
    find: 'this.#isOver = true;',
    replace: 'this.#isOver = true; this.#t2.stop(); return;',
  },
  {
    name: 'the network keeps half a joined packet through a reset',
    file: 'src/network/relay.ts',
    find: 'this.#joined.clear();',
    replace: '',
  },
  {
    name: 'Line does not tell its reader of a reset',
    file: 'src/line/reader.ts',
    find: 'this.#unreportedReset = error;',
    replace: '',
  },
  {
    name: 'PTP reads a new call from the queue of the last',
    file: 'src/x25am/ptp/reader.ts',
    find: 'this.#inlet = circuit && new Inlet(circuit);',
    replace: 'if (!this.#inlet?.peek()) this.#inlet = circuit && new Inlet(circuit);',
  },
];
