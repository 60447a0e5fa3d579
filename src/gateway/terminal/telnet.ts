/**
 * Either end of a Telnet connection (RFC 854), with the options ECHO (RFC 857) and SUPPRESS-GO-AHEAD (RFC 858). It
 * refuses all others. It does no I/O, and holds no bytes.
 */
import { CR, LF, NUL } from '../../pad/characters';

export const COMMAND = { se: 240, break: 243, interrupt: 244, eraseCharacter: 247, eraseLine: 248, sb: 250 } as const;
const WILL = 251;
const WONT = 252;
const DO = 253;
const DONT = 254;
export const IAC = 255;
const ECHO = 1;
const SUPPRESS_GO_AHEAD = 3;

/** A peer that sends requests and never reads the answers is cut off when this many bytes wait for it. */
export const MOST_UNREAD = 1024 * 1024;

/** What the peer has sent, in order. */
export type TelnetEvent =
  | { readonly type: 'data'; readonly bytes: Buffer }
  | { readonly type: 'command'; readonly code: number }
  /** The server has begun or stopped echoing. */
  | { readonly type: 'echo'; readonly isOn: boolean };

/** `'cr'`: just after a CR. A number: just after that verb, such as WILL. */
type State = 'data' | 'cr' | 'command' | 'subnegotiation' | 'subnegotiationCommand' | number;

/** The options that each role lets its two ends use. Only a server ever echoes. */
const SUPPORTED = {
  server: { ours: [ECHO, SUPPRESS_GO_AHEAD], theirs: [SUPPRESS_GO_AHEAD] },
  client: { ours: [SUPPRESS_GO_AHEAD], theirs: [ECHO, SUPPRESS_GO_AHEAD] },
};

/** What a server sends first. It makes a client send each key as it is typed, and show nothing by itself. */
export const SERVER_GREETING: readonly number[] = [IAC, WILL, ECHO, IAC, WILL, SUPPRESS_GO_AHEAD];

export class Telnet {
  readonly #role: keyof typeof SUPPORTED;
  /** The options that are on, or that we have offered. */
  readonly #enabled: { readonly ours: Set<number>; readonly theirs: Set<number> };
  #state: State = 'data';
  #sentCr = false;

  /** A server must send `SERVER_GREETING`. */
  constructor(role: 'server' | 'client') {
    this.#role = role;
    this.#enabled = { ours: new Set(role === 'server' ? SUPPORTED.server.ours : []), theirs: new Set() };
  }

  /** For a server, CR LF and CR NUL are both the Return key, and become CR. `answer` must be sent to the peer. */
  decode(chunk: Uint8Array): { events: TelnetEvent[]; answer: Buffer } {
    const events: TelnetEvent[] = [];
    const answer: number[] = [];
    const data: number[] = [];
    const flush = (): void => {
      if (data.length > 0) events.push({ type: 'data', bytes: Buffer.from(data.splice(0)) });
    };
    for (const byte of chunk) {
      const event = this.#step(byte, data, answer);
      if (!event) continue;
      flush();
      events.push(event);
    }
    flush();
    return { events, answer: Buffer.from(answer) };
  }

  /** A server's bare CR becomes CR NUL. A client's is the Return key, and becomes CR LF. */
  encode(bytes: Uint8Array): Buffer {
    const encoded: number[] = [];
    const isClient = this.#role === 'client';
    for (const byte of bytes) {
      const followsCr = this.#sentCr;
      this.#sentCr = byte === CR;
      if (followsCr && isClient && byte === LF) continue;
      if (followsCr && !isClient && byte !== LF && byte !== NUL) encoded.push(NUL);
      encoded.push(byte);
      if (byte === IAC) encoded.push(IAC);
      else if (byte === CR && isClient) encoded.push(LF);
    }
    return Buffer.from(encoded);
  }

  #step(byte: number, data: number[], answer: number[]): TelnetEvent | undefined {
    const state = this.#state;
    this.#state = 'data';
    if (typeof state === 'number') return this.#negotiate(state, byte, answer);
    if (state === 'subnegotiation') this.#state = byte === IAC ? 'subnegotiationCommand' : state;
    else if (state === 'subnegotiationCommand') this.#state = byte === COMMAND.se ? 'data' : 'subnegotiation';
    else if (state === 'command') {
      if (byte === IAC) data.push(IAC);
      else if (byte === COMMAND.sb) this.#state = 'subnegotiation';
      else if (byte >= WILL) this.#state = byte;
      else return { type: 'command', code: byte };
    } else if (byte === IAC) this.#state = 'command';
    else if (state === 'data' || !(byte === NUL || (byte === LF && this.#role === 'server'))) {
      data.push(byte);
      if (byte === CR) this.#state = 'cr';
    }
    return undefined;
  }

  /** A request for the state that an option is in gets no answer, which keeps the two ends from looping. */
  #negotiate(verb: number, option: number, answer: number[]): TelnetEvent | undefined {
    const side = verb === DO || verb === DONT ? 'ours' : 'theirs';
    const enabled = this.#enabled[side];
    const isWanted = verb === DO || verb === WILL;
    if (isWanted === enabled.has(option)) return undefined;
    const isOn = isWanted && SUPPORTED[this.#role][side].includes(option);
    answer.push(IAC, side === 'ours' ? (isOn ? WILL : WONT) : isOn ? DO : DONT, option);
    if (isOn !== isWanted) return undefined;
    if (isOn) enabled.add(option);
    else enabled.delete(option);
    return option === ECHO ? { type: 'echo', isOn } : undefined;
  }
}
