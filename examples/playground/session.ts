/** The X.25 side of the playground: two lines on an embedded network, with a PTP subdevice on each. */
import { GuardianError, memoryPair, Network, type TraceRecord, type Transport, tap, X25AM } from 'x25am';
import { type LossyTransport, lossy } from 'x25am/testing';

export type Side = 'A' | 'B';

export interface Observer {
  /** A frame has set out on a side's line. */
  departed(side: Side, record: TraceRecord): void;
  /** It has reached the other end of that line. */
  arrived(side: Side, record: TraceRecord): void;
  /** A Guardian procedure has completed. */
  completed(side: Side, procedure: string, result: string, failed?: boolean): void;
  /** The call is over, whoever ended it. */
  ended(): void;
}

const SUBDEVICES = { A: '$A.#OUT', B: '$B.#IN' } as const;
const PACKET_SIZE = 128;
/** With the usual 3 s and 10 tries, a lossy line would be dull to watch, and would go down now and then. */
const [T1, N2] = [250, 255];
/** The default MAXIOSIZE: the most that one read or write may carry, besides the MCW. */
const MOST_DATA = 4096;
const MCW_LENGTH = 2;
const [WAIT_FOR_CALL, CLEAR, PLACE_CALL] = [11, 12, 17];
const SET_MODE = 31;
const [M_BIT, Q_BIT] = [1, 2];
const [CIRCUIT_RESET, NO_CALL] = [122, 140];
/** In mode 2 the first byte of a buffer is the packet's type. */
const PACKET_TYPES: Readonly<Record<number, string>> = { 1: 'RR', 5: 'RNR', 19: 'Clear', 27: 'Reset', 251: 'Restart' };

/** What must be written to send one record. Modes 1 and 2 leave the cutting into packets to the application. */
function buffersFor(data: Uint8Array, mode: number, q: boolean): Uint8Array[] {
  if (mode === 0) return [data];
  const size = mode === 3 ? MOST_DATA : PACKET_SIZE;
  return Array.from({ length: Math.max(1, Math.ceil(data.length / size)) }, (_, i) => {
    const more = (i + 1) * size < data.length;
    return Uint8Array.of(0, (q ? Q_BIT : 0) | (more ? M_BIT : 0), ...data.subarray(i * size, (i + 1) * size));
  });
}

/** Shows one buffer after another. A character that a packet's end cuts in two is shown with the next packet. */
function bufferPrinter(mode: number): (buffer: Uint8Array) => string {
  const decoder = new TextDecoder('utf-8', { ignoreBOM: true });
  return (buffer: Uint8Array): string => {
    if (mode === 0) return JSON.stringify(decoder.decode(buffer));
    const [type = 0, bits = 0] = buffer;
    const mcw = `MCW ${((type << 8) | bits).toString(16).padStart(4, '0')}`;
    if (type !== 0) return `${mcw} ${PACKET_TYPES[type] ?? ''}`;
    return `${mcw} ${JSON.stringify(decoder.decode(buffer.subarray(2), { stream: (bits & M_BIT) !== 0 }))}`;
  };
}

export class Session {
  readonly #am = new X25AM();
  readonly #network = new Network();
  /** Nobody listens to a session that has been abandoned. */
  #observer: Observer | undefined;
  readonly #wires: LossyTransport[] = [];
  readonly #files = { A: -1, B: -1 };
  #mode = 0;
  /** Aborted when the call ends, which cancels whatever is still waiting on either side. */
  #call = new AbortController();
  #clearing: Promise<unknown> | undefined;

  constructor(observer: Observer) {
    this.#observer = observer;
  }

  async start(): Promise<void> {
    const ports = [this.#addLine('A', '3110'), this.#addLine('B', '3120')];
    this.#am.addSubdevice(SUBDEVICES.A, { protocol: 'PTP', destaddr: '312099' });
    this.#am.addSubdevice(SUBDEVICES.B, { protocol: 'PTP', port: 99 });
    await Promise.all([this.#am.start(), ...ports]);
    for (const side of ['A', 'B'] as const) {
      this.#files[side] = await this.#am.open(SUBDEVICES[side]);
      this.#observer?.completed(side, 'OPEN', SUBDEVICES[side]);
    }
  }

  /** Stops both lines without waiting for anything that they have begun. */
  async abandon(): Promise<void> {
    for (const side of ['A', 'B'] as const) this.#observer?.completed(side, 'Cancelled.', 'The line starts afresh.');
    this.#observer = undefined;
    this.#call.abort();
    this.setLoss(0);
    await Promise.allSettled([this.#am.stop(), this.#network.stop()]);
  }

  /** The chance, from 0 to 1, that each frame is lost. */
  setLoss(drop: number): void {
    for (const wire of this.#wires) wire.set({ drop });
  }

  /** Resolves with whether the call was connected. */
  async call(mode: number): Promise<boolean> {
    this.#mode = mode;
    this.#clearing = undefined;
    this.#call = new AbortController();
    const { signal } = this.#call;
    const connect = async (side: Side, operation: number, result: string): Promise<void> => {
      const file = this.#files[side];
      const connected =
        (await this.#attempt(side, `SETMODE 31,${mode}`, '', this.#am.setmode(file, SET_MODE, mode, 0))) &&
        (await this.#attempt(side, `CONTROL ${operation}`, result, this.#am.control(file, operation, { signal })));
      if (connected) void this.#read(side, signal);
      else this.#end();
    };
    await Promise.all([connect('B', WAIT_FOR_CALL, 'call accepted'), connect('A', PLACE_CALL, 'call connected')]);
    return !signal.aborted;
  }

  async send(side: Side, text: string, q: boolean): Promise<void> {
    const data = new TextEncoder().encode(text);
    if (data.length > MOST_DATA) {
      this.#observer?.completed(side, 'Not sent:', `${data.length} bytes, and a record may have ${MOST_DATA}`, true);
      return;
    }
    const print = bufferPrinter(this.#mode);
    const writes = buffersFor(data, this.#mode, q).map((buffer) =>
      this.#attempt(side, 'WRITE', print(buffer), this.#am.write(this.#files[side], buffer)),
    );
    await Promise.all(writes);
  }

  clear(): void {
    this.#clearing = this.#attempt('A', `CONTROL ${CLEAR}`, 'call cleared', this.#am.control(this.#files.A, CLEAR));
  }

  /** Resolves once the network's end of the line is up. `network.attach` is simpler, but keeps the usual timers. */
  #addLine(side: Side, srcaddr: string): Promise<void> {
    const [near, far] = memoryPair();
    const transport = this.#wire(side, near);
    // X25AM counts T1 in hundredths of a second.
    this.#am.addLine(`$${side}`, { transport, srcaddr, t1timeout: T1 / 10, retries: N2, packetsize: PACKET_SIZE });
    return this.#network.connect(far, { prefix: srcaddr, link: { t1: T1, n2: N2 }, svcChannels: [1, 32] });
  }

  /** A tap on each side of the faults shows which frames were lost. */
  #wire(side: Side, port: Transport): Transport {
    const watch = (transport: Transport, leaving: TraceRecord['direction']): Transport =>
      tap(
        transport,
        (record) => this.#observer?.[record.direction === leaving ? 'departed' : 'arrived'](side, record),
        {
          name: `$${side}`,
        },
      );
    const wire = lossy(watch(port, 'received'), { seed: this.#wires.length + 1 });
    this.#wires.push(wire);
    return watch(wire, 'sent');
  }

  async #attempt(side: Side, procedure: string, result: string, request: Promise<unknown>): Promise<boolean> {
    try {
      await request;
      this.#observer?.completed(side, procedure, result);
      return true;
    } catch (error) {
      this.#failed(side, procedure, error);
      return false;
    }
  }

  #failed(side: Side, procedure: string, error: unknown): void {
    if (error === this.#call.signal.reason) return;
    const message = error instanceof Error ? error.message : String(error);
    // The log already names the procedure and the subdevice.
    this.#observer?.completed(side, procedure, message.replace(/^.* failed with /, ''), true);
  }

  async #read(side: Side, signal: AbortSignal): Promise<void> {
    const print = bufferPrinter(this.#mode);
    const count = MOST_DATA + (this.#mode === 0 ? 0 : MCW_LENGTH);
    for (let over = false; !over; ) {
      try {
        const { buffer } = await this.#am.read(this.#files[side], count, { signal });
        this.#observer?.completed(side, 'READ', print(buffer));
        over = this.#mode === 2 && ['Clear', 'Restart'].includes(PACKET_TYPES[buffer[0] ?? 0] ?? '');
      } catch (error) {
        const number = error instanceof GuardianError ? error.error : undefined;
        // Error 140 is how a waiting read learns of any clear. After the user's own, nothing has gone wrong.
        if (number === NO_CALL && this.#clearing) this.#observer?.completed(side, 'READ', 'ended: the call is over');
        else this.#failed(side, 'READ', error);
        over = number !== CIRCUIT_RESET;
      }
    }
    // The Clear starts at A, so the call is over once B has heard of it and A has its confirmation.
    await this.#clearing;
    if (side === 'B' && !signal.aborted) this.#end();
  }

  #end(): void {
    this.#call.abort();
    this.#observer?.ended();
  }
}
