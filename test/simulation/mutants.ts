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
    file: 'src/circuits/arrivals.ts',
    find: 'this.#packets.drain();',
    replace: '',
  },
  {
    name: 'a reset does not lift an RNR',
    file: 'src/circuits/flow.ts',
    find: 'this.#peerBusy = this.#sentMore = false;',
    replace: 'this.#sentMore = false;',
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
    find: 'else if (arrival) this.#tell(',
    replace: "else if (arrival && (over || arrival.type !== 'reset')) this.#tell(",
  },
  {
    name: 'PTP reads a new call from the queue of the last',
    file: 'src/x25am/ptp/reader.ts',
    find: 'this.#inlet = circuit && new Inlet(circuit);',
    replace: 'if (!this.#inlet?.peek()) this.#inlet = circuit && new Inlet(circuit);',
  },
  {
    name: 'XOT does not translate P(R) into the other modulo',
    file: 'src/node/xot/relay.ts',
    find: '(isValidPr ? to.acknowledged : to.sent + 1) & (to.modulo - 1)',
    replace: 'to.acknowledged & 7',
  },
  {
    name: 'XOT says nothing of data that a lost socket took with it',
    file: 'src/node/xot/call.ts',
    find: 'if (packets === 0) return;',
    replace: 'return;',
  },
  {
    name: 'Line sends the rest of a record that a reset has cut',
    file: 'src/line/writer.ts',
    find: 'throw this.#owner.errorFor(before.why);',
    replace: '',
  },
  {
    name: 'stop() clears a call normally in the middle of a transfer',
    file: 'src/stack/shutdown.ts',
    find: 'isCutShort ? DIAGNOSTIC.dteNotOperational : 0',
    replace: '0',
  },
  {
    name: 'a cancelled read in mode 0 drops the start of its record',
    file: 'src/x25am/ptp/mode0.ts',
    find: 'if (packet.m) continue;',
    replace: 'request.onCancel = reader.dropPartial; if (packet.m) continue;',
  },
  {
    name: 'error 140 is never paced',
    file: 'src/x25am/file-system/pacing.ts',
    find: '++this.#errors <= UNPACED_RETRIES',
    replace: 'true',
  },
  {
    name: 'LAPB sends one frame for ever while its polls are answered',
    file: 'src/lapb/transfer.ts',
    find: '++this.#resends > n2',
    replace: 'false',
  },
  {
    name: 'a dead link is never dialled again',
    file: 'src/stack/connection.ts',
    find: 'this.#transport.redial?.()',
    replace: 'undefined',
  },
  {
    name: 'QLLC drops its third message',
    file: 'src/qllc/station.ts',
    find: 'this.#mailbox.put(message);',
    replace: 'if (this.stats.received !== 3) this.#mailbox.put(message);',
  },
  {
    name: 'page mode takes a NAK for an ACK',
    file: 'src/x25am/iti/page.ts',
    find: 'this.#sender.refused();',
    replace: 'this.#sender.acknowledged();',
  },
];
