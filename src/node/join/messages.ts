/** Turns a stream's chunks into records, and a circuit's packets into a stream's bytes. Neither does any I/O. */
import { ByteCollector, NO_BYTES } from '../../base/bytes';
import { X25Error } from '../../base/errors';
import type { ReceivedRecord } from '../../line/reader';
import type { Framer, Header } from './framing';

const CR = 0x0d;
const LF = 0x0a;

function checkLength(length: number, { maxLength }: Framer): void {
  if (length <= maxLength) return;
  throw new X25Error('X25_RECORD_TOO_LONG', `a message of ${length} bytes or more is over maxLength (${maxLength})`);
}

/** Adds the last piece to those collected. A message that came in one piece is not copied. */
function finish(collected: ByteCollector, last: Buffer): Buffer {
  if (collected.length === 0) return last;
  collected.add(last);
  return collected.take();
}

/** Finds the messages in a stream. It holds the chunks that it has not read yet, and the part of one message. */
export class MessageReader {
  readonly #framer: Framer;
  readonly #message = new ByteCollector();
  #bytes: Buffer = NO_BYTES;
  #at = 0;
  /** The last header, until its message is whole. */
  #header: Header | undefined;
  /** How much of what that header announced is still to come. */
  #missing = 0;

  constructor(framer: Framer) {
    this.#framer = framer;
  }

  /** Whether every byte has gone out in a message. */
  get isEmpty(): boolean {
    return this.#at === this.#bytes.length && this.#message.length === 0 && !this.#header;
  }

  add(chunk: Buffer): void {
    this.#bytes = this.#at === this.#bytes.length ? chunk : Buffer.concat([this.#bytes.subarray(this.#at), chunk]);
    this.#at = 0;
  }

  /** The next whole message, if it has come. Throws as soon as the bytes break the framing or its limit. */
  next(): ReceivedRecord | undefined {
    const { type, header, maxLength } = this.#framer;
    if (this.#at === this.#bytes.length) return undefined;
    if (header) return this.#nextBehindHeader(header);
    return type === 'line' ? this.#nextLine() : { data: this.#take(maxLength), q: false };
  }

  #take(most: number): Buffer {
    const piece = this.#bytes.subarray(this.#at, this.#at + most);
    this.#at += piece.length;
    if (this.#at === this.#bytes.length) {
      // An idle call must not keep its last chunk alive.
      this.#bytes = NO_BYTES;
      this.#at = 0;
    }
    return piece;
  }

  #nextLine(): ReceivedRecord | undefined {
    const end = this.#bytes.indexOf(LF, this.#at);
    if (end < 0) {
      const piece = this.#take(this.#bytes.length);
      checkLength(this.#message.length + piece.length - (piece.at(-1) === CR ? 1 : 0), this.#framer);
      this.#message.add(piece);
      return undefined;
    }
    const line = finish(this.#message, this.#take(end + 1 - this.#at));
    const data = line.subarray(0, line.at(-2) === CR ? -2 : -1);
    checkLength(data.length, this.#framer);
    return { data, q: false };
  }

  #nextBehindHeader(format: NonNullable<Framer['header']>): ReceivedRecord | undefined {
    for (;;) {
      let header = this.#header;
      if (!header || this.#missing === 0) {
        if (this.#bytes.length - this.#at < format.size) return undefined;
        const next = format.read(this.#bytes, this.#at);
        if (header && header.q !== next.q) throw new X25Error('X25_MALFORMED', 'the Q flag changed inside a message');
        checkLength(this.#message.length + next.length, this.#framer);
        this.#at += format.size;
        this.#missing = next.length;
        header = this.#header = next;
      }
      const piece = this.#take(this.#missing);
      this.#missing -= piece.length;
      if (this.#missing === 0 && !header.more) {
        this.#header = undefined;
        return { data: finish(this.#message, piece), q: header.q };
      }
      this.#message.add(piece);
      if (this.#missing > 0) return undefined;
    }
  }
}

/** Frames the records of a circuit. It holds the part of one record. */
export class MessageWriter {
  readonly #framer: Framer;
  readonly #record = new ByteCollector();
  /** The Q bit of the record that has begun, if one has. */
  #q: boolean | undefined;

  constructor(framer: Framer) {
    this.#framer = framer;
  }

  /** Whether every packet has gone out in a message. */
  get isEmpty(): boolean {
    return this.#q === undefined;
  }

  /** Takes a packet, and gives the bytes to write once its record is whole. Throws if the framing cannot carry it. */
  add({ data, q, m }: ReceivedRecord & { m: boolean }): Buffer | undefined {
    const { type, header } = this.#framer;
    if (q && type !== 'rbp') throw cannotCarry(type, 'the Q bit');
    // A stream's sequence of M bits may never end, so `raw` does not wait for that.
    if (type === 'raw') return data.length > 0 ? data : undefined;
    if (q !== (this.#q ?? q)) throw new X25Error('X25_MALFORMED', 'the Q bit changed inside a record');
    checkLength(this.#record.length + data.length, this.#framer);
    this.#q = m ? q : undefined;
    if (m) return void this.#record.add(data);
    const record = finish(this.#record, data);
    return header ? withHeaders(header, record, q) : asLine(record);
  }
}

function cannotCarry(type: string, what: string): X25Error {
  return new X25Error('X25_DATA_LOST', `the framing "${type}" cannot carry a record with ${what}`);
}

function asLine(record: Buffer): Buffer {
  const end = record.indexOf(LF);
  if (end < 0) return Buffer.concat([record, Uint8Array.of(LF)]);
  if (end === record.length - 1) return record;
  throw cannotCarry('line', 'a line feed inside it');
}

function withHeaders({ size, capacity, write }: NonNullable<Framer['header']>, record: Buffer, q: boolean): Buffer {
  const parts = Math.max(1, Math.ceil(record.length / capacity));
  const bytes = Buffer.allocUnsafe(record.length + parts * size);
  for (let part = 0; part < parts; part++) {
    const payload = parts === 1 ? record : record.subarray(part * capacity, (part + 1) * capacity);
    const at = part * (size + capacity);
    write(bytes, at, { length: payload.length, more: part < parts - 1, q });
    bytes.set(payload, at + size);
  }
  return bytes;
}
