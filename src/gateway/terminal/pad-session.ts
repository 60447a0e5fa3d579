/** One Telnet user at a PAD: X.28's commands at the prompt, and the PAD engine between the user and a call. */
import type { Socket } from 'node:net';
import { ignore } from '../../base/async';
import { systemClock, type Timer } from '../../base/clock';
import { X25Error } from '../../base/errors';
import { encodeX29, type X29Parameter } from '../../codec/x29';
import type { Circuit } from '../../line/circuit';
import type { ReceivedPacket } from '../../line/reader';
import { abortStream } from '../../node/join/abort';
import { REPLY_TIMEOUT } from '../../node/join/join-stream';
import { CR, XON } from '../../pad/characters';
import { END_OF_INPUT } from '../../pad/command-line';
import { decodeOrBlame } from '../../pad/messages';
import { Pad, X29_PROTOCOL_ID } from '../../pad/pad';
import { isParameter, isValid, type PadParameters, parameterNumbers, SIGNALS, X3 } from '../../pad/parameters';
import type { CallUser, Refusal } from '../calls/caller';
import { isNormalClear, type Outcome } from '../calls/record';
import { COMMAND, SERVER_GREETING, Telnet } from './telnet';
import { writeCommands } from './telnet-host';
import {
  causeSignal,
  type PadCommand,
  parameterSignal,
  parseCommand,
  remoteParameterSignal,
  type Selection,
} from './x28';

/** Places a call for the user. `hangUp` gives it up, or clears it abnormally once it is connected. */
export type Dial = (selection: Selection, user: CallUser) => { hangUp(): void };

type Call =
  | { readonly state: 'calling'; hangUp(): void }
  | {
      readonly state: 'connected';
      readonly circuit: Circuit;
      hangUp(): void;
      /** The requests that have not been answered. The user gets one of each kind at a time. */
      readonly pending: Set<'interrupt' | 'reset' | 'remote'>;
    };

const PROMPT = '*';
const PLUS = 0x2b;
/** The socket is not read while this much has been typed ahead. */
const MOST_TYPE_AHEAD = 65_536;

export class PadSession {
  readonly #socket: Socket;
  readonly #dial: Dial;
  readonly #telnet = new Telnet('server');
  readonly #pad: Pad;
  /** Runs from the user's FIN or from our own, for as long as nothing is shown. */
  readonly #silence: Timer;
  #call: Call | undefined;
  /** How the connection is to end once it has no call. While this is undefined, the user gets the prompt again. */
  #ending: 'fin' | 'reset' | undefined;

  /** With `called`, the user gets that call in place of the prompt. */
  constructor(socket: Socket, profile: PadParameters, called: string | undefined, dial: Dial) {
    this.#socket = socket;
    this.#dial = dial;
    this.#ending = called === undefined ? undefined : 'fin';
    this.#silence = systemClock.timer(() => void this.#leave());
    this.#pad = new Pad(
      {
        show: (bytes): void => this.#show(bytes),
        onEscape: (): void => this.#pad.prompt(PROMPT),
        onCommand: (line): void => this.#obey(line),
      },
      { clock: systemClock, profile, echoCommands: 'asParameter2' },
    );
    socket.on('data', (chunk: Buffer) => this.#read(chunk));
    socket.on('drain', () => this.#pad.setBusy(false));
    socket.on('end', () => this.#silence.start(REPLY_TIMEOUT));
    socket.on('close', () => this.#closed());
    socket.write(Buffer.from(SERVER_GREETING));
    if (called === undefined) this.#pad.prompt(PROMPT);
    else this.#select({ called, options: { userData: Buffer.from(X29_PROTOCOL_ID) } });
    socket.resume();
  }

  /** Ends the connection once it has no call. */
  finish(): void {
    this.#ending ??= 'fin';
    if (!this.#call) this.#resume();
  }

  // The terminal.

  #show(bytes: Buffer): void {
    if (!this.#socket.writable) return;
    if (this.#socket.readableEnded) this.#silence.start(REPLY_TIMEOUT);
    if (!this.#socket.write(this.#telnet.encode(bytes))) this.#pad.setBusy(true);
  }

  #read(chunk: Buffer): void {
    if (!this.#socket.writable) return;
    const pad = this.#pad;
    const { events, answer } = this.#telnet.decode(chunk);
    if (answer.length > 0) writeCommands(this.#socket, answer);
    for (const event of events) {
      if (event.type === 'data') this.#type(event.bytes);
      else if (event.type === 'echo') pad.configure(X3.echo, event.isOn ? 1 : 0);
      else if (event.code === COMMAND.break || event.code === COMMAND.interrupt) pad.pressBreak();
      else if (event.code === COMMAND.eraseCharacter) this.#type(Buffer.of(pad.parameters.get(X3.characterDelete)));
      else if (event.code === COMMAND.eraseLine) this.#type(Buffer.of(pad.parameters.get(X3.lineDelete)));
    }
    if (pad.typeAhead < MOST_TYPE_AHEAD) return;
    this.#socket.pause();
    pad.watchers.when(
      () => pad.typeAhead < MOST_TYPE_AHEAD,
      () => this.#socket.resume(),
    );
    // The user's XON, and even the end of the connection, would now go unread. So an XOFF would hold for ever.
    if (pad.parameters.get(X3.flowControl) === 1) pad.type(Buffer.of(XON));
  }

  /** X.28 gives two keys a meaning that the PAD engine does not know: `+` ends a command, and a second escape is data. */
  #type(bytes: Buffer): void {
    const pad = this.#pad;
    if (this.#call?.state === 'calling' && bytes.length === 1 && bytes[0] === pad.escapeCharacter) {
      pad.discardInput();
      this.#clear('CLR CONF');
      return;
    }
    let start = 0;
    for (const [index, byte] of bytes.entries()) {
      if (byte !== PLUS && byte !== pad.escapeCharacter) continue;
      pad.type(bytes.subarray(start, index));
      start = index;
      if (pad.state !== 'command' || pad.typeAhead > 0) continue;
      if (byte === PLUS) pad.type(Buffer.of(CR));
      else if (this.#call && !pad.isMidCommand) {
        pad.send(Buffer.of(byte));
        pad.transfer();
      }
      start++;
    }
    pad.type(bytes.subarray(start));
  }

  /** Goes back to the call, or to the prompt. */
  #resume(): void {
    const pad = this.#pad;
    if (this.#call) pad.transfer();
    else if (!this.#ending) pad.prompt(PROMPT);
    else {
      pad.wait();
      pad.watchers.when(
        () => pad.isAllShown,
        () => this.#end(),
      );
    }
  }

  #end(): void {
    if (this.#ending === 'reset') abortStream(this.#socket);
    else if (this.#socket.writable)
      this.#socket.resume().end(() => this.#socket.destroyed || this.#silence.start(REPLY_TIMEOUT));
  }

  /** The user has gone in good order, and nothing more is coming back. */
  async #leave(): Promise<void> {
    const call = this.#call;
    if (this.#socket.writableFinished) return void this.#socket.destroy();
    if (call?.state === 'calling' || this.#socket.writableNeedDrain) return this.#silence.start(REPLY_TIMEOUT);
    this.#ending ??= 'fin';
    this.#pad.forward();
    if (this.#pad.unsent + this.#pad.typeAhead > 0 && call) return abortStream(this.#socket);
    await call?.circuit.end().catch(ignore);
    this.#end();
  }

  #closed(): void {
    this.#silence.stop();
    this.#ending ??= 'fin';
    const call = this.#call;
    this.#call = undefined;
    call?.hangUp();
    this.#pad.disconnect();
    this.#pad.wait();
  }

  // Commands.

  #obey(line: string): void {
    if (line === END_OF_INPUT) {
      if (!this.#call) this.#ending ??= 'fin';
      this.#resume();
      return;
    }
    const command = parseCommand(line);
    if (command?.type === 'selection' && !this.#call) this.#select(command);
    else if (command?.type === 'CLR' && this.#call) this.#clear('CLR CONF');
    else {
      const signal = command ? this.#run(command) : 'ERR';
      if (signal !== undefined) this.#pad.reply(signal);
      this.#resume();
    }
  }

  /** Gives the signal that answers a command, where an empty line is the acknowledgement. */
  #run(command: PadCommand): string | undefined {
    const call = this.#call?.state === 'connected' ? this.#call : undefined;
    switch (command.type) {
      case 'empty':
        return undefined;
      case 'selection':
        return 'ERR';
      case 'CLR':
        return 'CLR ERR';
      case 'STAT':
        return call ? 'ENGAGED' : 'FREE';
      case 'PROF':
        for (const [parameter, value] of Object.entries(command.profile)) this.#pad.configure(Number(parameter), value);
        return '';
      case 'PAR?':
      case 'SET':
      case 'SET?':
        return this.#access(command.type, command.parameters);
      case 'RESET':
      case 'INT':
        this.#request(command.type === 'INT' ? 'interrupt' : 'reset');
        return call ? '' : 'ERR';
      case 'RPAR?':
      case 'RSET?': {
        const { type, parameters } = command;
        const fits = parameters.every(({ parameter, value }) => parameter > 0 && parameter < 127 && value < 256);
        if (!call || !fits || call.pending.has('remote')) return 'ERR';
        call.pending.add('remote');
        const message = encodeX29({ type: type === 'RPAR?' ? 'read' : 'setAndRead', parameters });
        call.circuit.send(message, { q: true }).catch(ignore);
        return undefined;
      }
    }
  }

  #access(type: 'PAR?' | 'SET' | 'SET?', given: readonly X29Parameter[]): string {
    const pad = this.#pad;
    const parameters = given.length > 0 ? given : parameterNumbers().map((parameter) => ({ parameter, value: 0 }));
    const results = parameters.map(({ parameter, value }): [number, number | undefined] => {
      const isGood = type === 'PAR?' ? isParameter(parameter) : parameter !== X3.speed && isValid(parameter, value);
      if (isGood && type !== 'PAR?') pad.configure(parameter, value);
      return [parameter, isGood ? pad.parameters.get(parameter) : undefined];
    });
    const listed = type === 'SET' ? results.filter(([, value]) => value === undefined) : results;
    return listed.length > 0 ? parameterSignal('PAR', listed) : '';
  }

  // The call.

  #select(selection: Selection): void {
    const calling: Call = { state: 'calling', hangUp: (): void => placed.hangUp() };
    this.#call = calling;
    const placed = this.#dial(selection, {
      connected: (circuit): Promise<void> => this.#converse(circuit, calling),
      refused: ({ cause, diagnostic }: Refusal): void => {
        if (this.#call === calling) this.#cleared(causeSignal('CLR', cause, diagnostic), 'refused');
      },
      // This does not wait behind the host's output, which a user can hold back for ever.
      cut: ({ cause, diagnostic }: Refusal): void => {
        this.#ending ??= 'fin';
        if (this.#call) this.#cleared(causeSignal('CLR', cause, diagnostic), 'abnormal');
      },
    });
  }

  async #converse(circuit: Circuit, { hangUp }: Call): Promise<void> {
    const pad = this.#pad;
    const call: Call = { state: 'connected', circuit, hangUp, pending: new Set() };
    this.#call = call;
    pad.connect({
      packetSize: circuit.sending.packetSize,
      send: (data, q, done): void =>
        void circuit.send(data, { q }).then(
          () => done(true),
          () => done(false),
        ),
      interrupt: (): void => this.#request('interrupt'),
      reset: (): void => this.#request('reset'),
      clear: (): void => this.#clear('CLR PAD'),
    });
    pad.report('COM');
    pad.transfer();
    while (this.#call === call) {
      try {
        const packet = await circuit.receivePacket();
        if (!packet || this.#call !== call) break;
        this.#deliver(packet, call.pending);
      } catch (error) {
        if (!(error instanceof X25Error) || error.code !== 'X25_RESET' || this.#call !== call) break;
        call.pending.delete('remote');
        pad.wasReset();
        pad.report(causeSignal('RESET', error.resetCause, error.diagnostic));
      }
      await new Promise<void>((resolve) => pad.watchers.when(() => pad.canReceive || this.#call !== call, resolve));
    }
    if (this.#call !== call) return;
    const { clearCause, diagnostic } = await circuit.closed;
    const outcome = isNormalClear(clearCause, diagnostic) ? 'normal' : 'abnormal';
    if (this.#call === call) this.#cleared(causeSignal('CLR', clearCause, diagnostic), outcome);
  }

  #deliver({ data, q, m }: ReceivedPacket, pending: Set<string>): void {
    const message = q && !m && pending.has('remote') ? decodeOrBlame(data) : undefined;
    if (typeof message === 'object' && (message.type === 'parameterIndication' || message.type === 'error')) {
      pending.delete('remote');
      this.#pad.reply(message.type === 'error' ? 'ERR' : remoteParameterSignal(message.parameters));
    } else {
      this.#pad.receive(data, q, m);
    }
  }

  #request(kind: 'interrupt' | 'reset'): void {
    const call = this.#call;
    if (call?.state !== 'connected' || call.pending.has(kind)) return;
    call.pending.add(kind);
    const done = (): void => void call.pending.delete(kind);
    call.circuit[kind]().then(done, done);
  }

  /** What has been typed and has not left makes it an abnormal clear. */
  #clear(signal: string): void {
    const call = this.#call;
    this.#call = undefined;
    const isNormal = call?.state === 'connected' && this.#pad.unsent === 0;
    if (isNormal) void call.circuit.clear();
    else call?.hangUp();
    this.#cleared(signal, isNormal ? 'normal' : 'abnormal');
  }

  #cleared(signal: string, outcome: Outcome): void {
    this.#call = undefined;
    this.#pad.disconnect();
    // With service signals off, only the way that the connection ends can say that its call has failed.
    const isSilent = !this.#pad.parameters.has(X3.serviceSignals, SIGNALS.reports);
    if (this.#ending && isSilent && outcome !== 'normal') this.#ending = 'reset';
    this.#pad.report(signal);
    this.#resume();
  }
}
