import { constants } from 'node:os';
import { deferred, ignore } from '../../base/async';
import type { Timer } from '../../base/clock';
import { show } from '../../base/errors';
import { DIAGNOSTIC } from '../../codec/diagnostics';
import { PACKET_SIZES } from '../../codec/facility-formats';
import type { Circuit } from '../../line/circuit';
import { Line } from '../../line/line';
import { type Command, choiceOption, EXIT, integerOption, UsageError, type Values } from '../command';
import type { Io } from '../io';
import { onStopSignal, type StopSignal } from '../signals';
import { asUsage, GATEWAY_OPTIONS, gatewayTransport } from '../xot-options';

const OPTIONS = {
  ...GATEWAY_OPTIONS,
  from: { type: 'string', value: 'ADDRESS', help: 'the calling address; none by default' },
  'user-data': { type: 'string', value: 'HEX', help: 'call user data, up to 16 bytes' },
  'packet-size': { type: 'string', value: 'BYTES', help: 'the packet size to ask for; 128 by default' },
  window: { type: 'string', value: 'PACKETS', help: 'the window to ask for; 2 by default' },
  modulo: { type: 'string', value: '8|128', help: 'packet numbering; 8 by default' },
  linger: {
    type: 'string',
    value: 'SECONDS',
    help: 'once stdin has ended, clear after this much silence; 2 by default',
  },
} as const;

function address(name: string, text: string): string {
  if (/^\d{0,15}$/.test(text)) return text;
  throw new UsageError(`${name} must be up to 15 digits, got ${show(text)}`);
}

function userData(text: string | undefined): Buffer | undefined {
  if (text === undefined) return undefined;
  const digits = text.replace(/0x|[\s:,]/gi, '');
  if (/^([\da-f]{2}){0,16}$/i.test(digits)) return Buffer.from(digits, 'hex');
  throw new UsageError(`--user-data must be up to 16 bytes in hex, such as 01000000, got ${show(text)}`);
}

/** Joins stdin and stdout to a call, until the peer clears it, or falls silent after the end of the input. */
class Conversation {
  readonly #circuit: Circuit;
  readonly #io: Io;
  readonly #linger: number;
  readonly #silence: Timer;
  /** Settles, with no rejection, once the last input that was read has left or failed. */
  #sending: Promise<void> = Promise.resolve();
  #hasSentAll = false;
  #isWriting = false;
  #isOver = false;
  #failure: unknown;

  constructor(circuit: Circuit, io: Io, linger: number) {
    this.#circuit = circuit;
    this.#io = io;
    this.#linger = linger;
    this.#silence = circuit.clock.timer(() => void circuit.end().catch((error: unknown) => this.#fail(error)));
  }

  async run(): Promise<void> {
    this.#sendInput().catch((error: unknown) => this.#fail(error));
    try {
      await this.#printOutput();
      await this.#sending;
      // This is the only report of input that was still in the transport when the peer cleared.
      await this.#circuit.end();
    } catch (error) {
      // The peer must not take a call that was cut short for one that ended well.
      this.#fail(error);
    } finally {
      this.#isOver = true;
      this.#silence.stop();
      this.#io.streams.stdin.destroy();
    }
    if (this.#failure) throw this.#failure;
  }

  async #sendInput(): Promise<void> {
    for await (const chunk of this.#io.streams.stdin) {
      if (chunk.length === 0) continue;
      this.#sending = this.#circuit.send(chunk).catch((error: Error) => {
        this.#fail(new Error(`not all of the input was sent: ${error.message}`, { cause: error }));
      });
      await this.#sending;
      if (this.#failure) return;
    }
    this.#hasSentAll = true;
    this.#awaitSilence();
  }

  async #printOutput(): Promise<void> {
    let hasWarned = false;
    for (let packet = await this.#circuit.receivePacket(); packet; packet = await this.#circuit.receivePacket()) {
      // Time spent waiting for stdout's reader must not count as silence from the peer.
      this.#isWriting = true;
      this.#silence.stop();
      if (!packet.q) await this.#io.write(packet.data);
      else if (!hasWarned) this.#io.warn('packets with the Q bit are left out; x25am pad answers X.29 messages');
      hasWarned ||= packet.q;
      this.#isWriting = false;
      this.#awaitSilence();
    }
  }

  #awaitSilence(): void {
    if (this.#hasSentAll && !this.#isWriting && !this.#isOver) this.#silence.start(this.#linger);
  }

  #fail(error: unknown): void {
    if (this.#isOver) return;
    this.#failure ??= error;
    this.#circuit.clear({ diagnostic: DIAGNOSTIC.abnormalDisconnection }).catch(ignore);
  }
}

async function run(operands: string[], values: Values<typeof OPTIONS>, io: Io): Promise<number> {
  const [called] = operands;
  if (called === undefined || operands.length > 1) throw new UsageError('give one address to call');
  address('the address', called);
  const transport = gatewayTransport(values, io);
  if (!transport) throw new UsageError('--gateway must say where the call goes');
  const modulo = choiceOption<8 | 128>('modulo', values.modulo, { 8: 8, 128: 128 }) ?? 8;
  const sizes = Object.fromEntries(PACKET_SIZES.map((size) => [size, size]));
  const options = {
    transport,
    address: address('--from', values.from ?? ''),
    modulo,
    packetSize: choiceOption('packet-size', values['packet-size'], sizes),
    window: integerOption('window', values.window, 1, modulo - 1),
  };
  const linger = integerOption('linger', values.linger, 0, 86_400) ?? 2;
  const callOptions = { userData: userData(values['user-data']) };
  const line = asUsage(() => new Line(options));
  await line.start();
  const signalled = deferred<StopSignal>();
  const stopListening = onStopSignal(signalled.resolve);
  let circuit: Circuit | undefined;
  const converse = async (): Promise<void> => {
    circuit = await line.call(called, callOptions);
    if (io.streams.stdin.isTTY) io.warn(`connected to ${called}; Ctrl-D ends the call`);
    await new Conversation(circuit, io, linger * 1000).run();
    await line.stop();
  };
  try {
    const signal = await Promise.race([converse(), signalled.promise]);
    if (!signal) return EXIT.ok;
    void circuit?.clear({ diagnostic: DIAGNOSTIC.abnormalDisconnection });
    // Shells use this exit code for a command that a signal has ended.
    return 128 + constants.signals[signal];
  } finally {
    stopListening();
    await line.stop().catch(ignore);
  }
}

export const call: Command<typeof OPTIONS> = {
  summary: 'Place a call over XOT, and join stdin and stdout to it',
  operands: 'ADDRESS',
  details: [
    'The call lasts until the peer clears it, or until stdin has ended and the peer is silent. Ctrl-C clears it.',
    '',
    'Example:',
    '  echo hello | x25am call --gateway 127.0.0.1 3120',
  ].join('\n'),
  options: OPTIONS,
  run,
};
