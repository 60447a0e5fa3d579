/** The XOT connections of a capture, in bounded memory. */
import type { Buffer } from 'buffer';
import { copyOf } from '../../base/bytes';
import { XOT_PORT } from '../../codec/xot';
import { endpointText } from '../endpoint';
import type { TraceConnection, TraceSink } from '../record';
import { hostText } from './address';
import type { Ends, TcpSegment, XotMessages } from './content';
import { looksLikeXot, XotStream, xotLength } from './xot-stream';

/** Connections are forgotten a generation at a time: those that stay silent while this many others speak. */
const GENERATION = 4096;
/** What all connections together may hold of packets that are incomplete or out of order. */
const MOST_HELD = 16 << 20;

interface Connection {
  readonly about: TraceConnection;
  readonly localKey: string;
  readonly sent: XotStream;
  readonly received: XotStream;
}

/** A Call or a PVC Setup, one of which opens every XOT connection. */
function opensXot(payload: Buffer): boolean {
  return looksLikeXot(payload, 0) && (payload[6] === 0x0b || payload[6] === 0xf5);
}

export class XotConnections {
  readonly #ports: readonly number[];
  readonly #emit: TraceSink;
  readonly #warn: (problem: string) => void;
  #young = new Map<string, Connection>();
  #old = new Map<string, Connection>();
  #held = 0;
  #count = 0;

  constructor(port: number | undefined, emit: TraceSink, warn: (problem: string) => void) {
    this.#ports = [XOT_PORT, port ?? XOT_PORT];
    this.#emit = emit;
    this.#warn = warn;
  }

  /** Says whether the segment belongs to an XOT connection. */
  addSegment(segment: TcpSegment, time: number): boolean {
    const [from, key] = keysOf(segment);
    let connection = this.#find(key);
    if (connection && segment.syn && streamsOf(connection, from)[0].isReplacedBy(segment.sequence)) {
      this.#finish(connection);
      this.#young.delete(key);
      connection = undefined;
    }
    if (!connection) {
      const toListener = this.#ports.includes(segment.destinationPort);
      const fromListener = this.#ports.includes(segment.sourcePort);
      if (!toListener && !fromListener && !opensXot(segment.payload)) return false;
      connection = this.#open(key, toListener || !fromListener ? segment : reversed(segment));
    }
    const [forward, backward] = streamsOf(connection, from);
    this.#held -= forward.cost + backward.cost;
    if (segment.acknowledged !== undefined) backward.acknowledge(segment.acknowledged);
    forward.add(segment.sequence, segment.syn, segment.payload, time);
    this.#held += forward.cost + backward.cost;
    while (this.#held > MOST_HELD) this.#age();
    return true;
  }

  addMessages(messages: XotMessages, time: number, outbound: boolean | undefined, name: string | undefined): void {
    const [from, ends] = keysOf(messages);
    // Both ends of one connection may have been traced into the same file.
    const key = `${ends} ${name} ${outbound === undefined || outbound === ends.startsWith(`${from} `)}`;
    const { about, localKey } = this.#find(key) ?? this.#open(key, outbound === false ? reversed(messages) : messages);
    const direction = (outbound ?? from === localKey) ? 'sent' : 'received';
    const { payload } = messages;
    for (let at = 0; at < payload.length; ) {
      const end = at + 4 + xotLength(payload, at);
      if (end === at + 4 || end > payload.length) {
        this.#warn(`skipped ${payload.length - at} bytes that are no whole XOT packet`);
        return;
      }
      const bytes = copyOf(payload.subarray(at + 4, end));
      this.#emit({ time, direction, carries: 'packets', bytes, name, connection: about });
      at = end;
    }
  }

  end(): void {
    this.#age();
    this.#age();
  }

  #find(key: string): Connection | undefined {
    const young = this.#young.get(key);
    if (young) return young;
    const old = this.#old.get(key);
    if (old) {
      this.#old.delete(key);
      this.#remember(key, old);
    }
    return old;
  }

  #remember(key: string, connection: Connection): void {
    if (this.#young.size >= GENERATION) this.#age();
    this.#young.set(key, connection);
  }

  #open(key: string, ends: Ends): Connection {
    const local = { host: hostText(ends.source), port: ends.sourcePort };
    const remote = { host: hostText(ends.destination), port: ends.destinationPort };
    const about = { id: ++this.#count, local, remote };
    const [sent, received] = [this.#stream(about, 'sent'), this.#stream(about, 'received')];
    const connection = { about, localKey: keysOf(ends)[0], sent, received };
    this.#remember(key, connection);
    return connection;
  }

  #stream(connection: TraceConnection, direction: 'sent' | 'received'): XotStream {
    const [from, to] =
      direction === 'sent' ? [connection.local, connection.remote] : [connection.remote, connection.local];
    return new XotStream({
      packet: (bytes: Buffer, time: number): void =>
        this.#emit({ time, direction, carries: 'packets', bytes: copyOf(bytes), connection }),
      warn: (problem: string): void => this.#warn(`${endpointText(from)} to ${endpointText(to)}: ${problem}`),
    });
  }

  #age(): void {
    for (const connection of this.#old.values()) this.#finish(connection);
    this.#old = this.#young;
    this.#young = new Map();
  }

  #finish({ sent, received }: Connection): void {
    this.#held -= sent.cost + received.cost;
    sent.end();
    received.end();
  }
}

/** A key for the sender, and one for the connection that is the same in both directions. */
function keysOf(ends: Ends): [from: string, connection: string] {
  const from = `${ends.source.toString('hex')}:${ends.sourcePort}`;
  const to = `${ends.destination.toString('hex')}:${ends.destinationPort}`;
  return [from, from < to ? `${from} ${to}` : `${to} ${from}`];
}

function streamsOf({ localKey, sent, received }: Connection, from: string): [forward: XotStream, backward: XotStream] {
  return from === localKey ? [sent, received] : [received, sent];
}

function reversed({ source, destination, sourcePort, destinationPort }: Ends): Ends {
  return { source: destination, destination: source, sourcePort: destinationPort, destinationPort: sourcePort };
}
