/** Joins a PAD's call to a Telnet host: the gateway is a Telnet client to the host, and an X.29 host to the PAD. */
import type { Socket } from 'node:net';
import { ignore } from '../../base/async';
import { X25Error } from '../../base/errors';
import { Queue } from '../../base/queue';
import { encodeX29 } from '../../codec/x29';
import type { Circuit } from '../../line/circuit';
import type { ReceivedPacket, ReceivedRecord } from '../../line/reader';
import { join, REPLY_TIMEOUT, type Translation } from '../../node/join/join-stream';
import { decodeOrBlame, MessageCollector } from '../../pad/messages';
import { type PadParameters, X3 } from '../../pad/parameters';
import { COMMAND, IAC, MOST_UNREAD, Telnet } from './telnet';

function set(values: PadParameters): Buffer {
  const parameters = Object.entries(values).map(([parameter, value]) => ({ parameter: Number(parameter), value }));
  return encodeX29({ type: 'set', parameters });
}

/** The host echoes, so the PAD must not, and must send each key at once. BREAK must not reset the circuit. */
const HOST_ECHOES = { [X3.echo]: 0, [X3.forwarding]: 0, [X3.idleTimer]: 1, [X3.onBreak]: 21, [X3.editing]: 0 };
const PAD_ECHOES = { [X3.echo]: 1 };

/** What the host sends, as records for the PAD. */
class FromHost {
  readonly #telnet: Telnet;
  readonly #socket: Socket;
  readonly #circuit: Circuit;
  readonly #records = new Queue<ReceivedRecord>();
  #hasInvited = false;

  constructor(telnet: Telnet, socket: Socket, circuit: Circuit) {
    this.#telnet = telnet;
    this.#circuit = circuit;
    this.#socket = socket;
  }

  get isEmpty(): boolean {
    return this.#records.length === 0;
  }

  add(chunk: Buffer): void {
    const { events, answer } = this.#telnet.decode(chunk);
    if (answer.length > 0) writeCommands(this.#socket, answer);
    for (const event of events) {
      if (event.type === 'data') this.#records.push({ data: event.bytes, q: false });
      else if (event.type === 'echo') this.#records.push({ data: set(event.isOn ? HOST_ECHOES : PAD_ECHOES), q: true });
    }
  }

  next(): ReceivedRecord | undefined {
    const isHostDone = this.isEmpty && this.#socket.readableEnded;
    if (!isHostDone || !this.#circuit.isOpen || this.#hasInvited) return this.#records.shift();
    // A Clear would make the PAD drop what it has not shown yet. Invited, it shows that first and then clears.
    this.#hasInvited = true;
    return { data: encodeX29({ type: 'invitationToClear' }), q: true };
  }
}

/** What the PAD sends, as bytes for the host. */
class ToHost {
  readonly isEmpty = true;
  readonly #telnet: Telnet;
  readonly #circuit: Circuit;
  readonly #collector = new MessageCollector();
  #isAnswering = false;

  constructor(telnet: Telnet, circuit: Circuit) {
    this.#telnet = telnet;
    this.#circuit = circuit;
  }

  add({ data, q, m }: ReceivedPacket): Buffer | undefined {
    if (!q) return this.#telnet.encode(data);
    const bytes = this.#collector.add(data, m);
    const message = bytes && decodeOrBlame(bytes);
    if (typeof message !== 'object' || message.type !== 'indicationOfBreak') return undefined;
    if (message.parameters.length > 0) void this.#resumeOutput();
    return Buffer.of(IAC, COMMAND.break);
  }

  /** After a BREAK, the PAD discards output until it is told not to. */
  async #resumeOutput(): Promise<void> {
    if (this.#isAnswering) return;
    this.#isAnswering = true;
    await this.#circuit.send(set({ [X3.discardOutput]: 0 }), { q: true }).catch(ignore);
    this.#isAnswering = false;
  }
}

/** Commands do not wait for room as data does, so they have a limit of their own. */
export function writeCommands(socket: Socket, commands: Buffer): void {
  if (socket.writableLength <= MOST_UNREAD) return void (socket.writable && socket.write(commands));
  socket.destroy(new X25Error('X25_LIMIT_EXCEEDED', `the Telnet peer has left over ${MOST_UNREAD} bytes unread`));
}

export function joinTelnetHost(circuit: Circuit, socket: Socket): Promise<void> {
  const telnet = new Telnet('client');
  const translation: Translation = {
    reader: new FromHost(telnet, socket, circuit),
    writer: new ToHost(telnet, circuit),
    interrupted: (): void => {
      if (!socket.writableNeedDrain) writeCommands(socket, Buffer.of(IAC, COMMAND.interrupt));
    },
  };
  return join(circuit, socket, translation, REPLY_TIMEOUT);
}
