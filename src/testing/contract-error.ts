import type { Clock } from '../base/clock';
import { errorAsJson, toError } from '../base/errors';
import { waitFor } from './wait';

const RULES = {
  shape: 'a transport has carries, open, send and close, and both ends carry the same',
  open: 'open succeeds, and a promise that it returns settles',
  carrier: 'a transport calls sink.up() when it can carry messages, and before it delivers any',
  send: 'send succeeds, and a promise that it returns settles',
  bytes: 'sink.receive is given a Uint8Array',
  boundaries: 'each message arrives as one message, neither split nor joined',
  integrity: 'messages arrive unchanged, whatever their length and their octets',
  order: 'messages are never reordered',
  delivery: 'every packet arrives, and a frame that is sent often enough does',
  once: 'a packet never arrives twice',
  call: 'a call reaches the other line, and so do its answer and its clear',
  close: 'close succeeds, settles, and leaves no timer running',
  reopen: 'a transport can be opened again after close, with a new sink',
} as const;

/** One rule of the transport contract. */
export type TransportRule = keyof typeof RULES;

/** What `checkTransport` rejects with. */
export class TransportContractError extends Error {
  override readonly name: string = 'TransportContractError';
  /** The rule that the transport broke. */
  readonly rule: TransportRule;
  /** What the check saw. */
  readonly evidence: string;

  constructor(rule: TransportRule, evidence: string, cause?: unknown) {
    super(`the transport breaks the rule "${rule}" (${RULES[rule]}): ${evidence}`, cause ? { cause } : undefined);
    this.rule = rule;
    this.evidence = evidence;
  }

  /** For `JSON.stringify`: the error's fields, its message and its cause. */
  toJSON(): Record<string, unknown> {
    return errorAsJson(this);
  }
}

export interface CheckLimits {
  readonly clock: Clock;
  readonly timeout: number;
}

/** Does one step of a check. If it throws, rejects or takes too long, `rule` is to blame. */
export async function attempt<T>(
  { clock, timeout }: CheckLimits,
  rule: TransportRule,
  what: string,
  step: () => T | PromiseLike<T>,
): Promise<T> {
  try {
    const work = Promise.resolve(step());
    if (await waitFor(clock, timeout, work)) return await work;
  } catch (thrown) {
    if (thrown instanceof TransportContractError) throw thrown;
    throw new TransportContractError(rule, `${what} failed: ${toError(thrown).message}`, thrown);
  }
  throw new TransportContractError(rule, `${what} had not finished after ${timeout} ms`);
}
