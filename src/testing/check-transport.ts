import { checkBoolean, checkDigits, checkInteger, checkKeys, checkMilliseconds, invalid } from '../base/check';
import { type Clock, systemClock } from '../base/clock';
import { toError } from '../base/errors';
import { checkTransportShape, type Transport } from '../transport/contract';
import { checkCalls } from './check-calls';
import { checkMessages } from './check-messages';
import { TransportContractError } from './contract-error';
import { defaultPatience } from './wait';

/** What `checkTransport` should expect of the pair that it tests. */
export interface CheckTransportOptions {
  /** For ends that play the network, as XOT and network ports do: compares a call's records instead of messages. */
  switched?: boolean;
  /**
   * With `switched`: the addresses of the first end, which calls, and of the second. By default each end's own
   * `address`, where that is a string, or else `'3110'` and `'3120'`.
   */
  addresses?: readonly [string, string];
  /** The clock that the ends are given. Real time by default, as real I/O needs; a `VirtualClock` is moved for you. */
  clock?: Clock;
  /** How long one step may take, in ms: three seconds on a real clock and ten minutes on a virtual one, by default. */
  timeout?: number;
  /** The longest message to try. By default the longest that X.25 has: 4100 for packets and 4103 for frames. */
  maxLength?: number;
  /** Whether to open the ends a second time. True by default, unless one of them says that it is `singleUse`. */
  reopen?: boolean;
}

type Pair = readonly Transport[];

function checkPair(pair: Pair): [Transport, Transport] {
  try {
    const [a, b] = Array.isArray(pair) ? pair : [];
    if (!a || !b) throw invalid('what makePair returns', pair, 'an array of two transports');
    const { carries } = checkTransportShape('the first end', a);
    checkTransportShape('the second end', b);
    if (b.carries !== carries) throw invalid('what the second end carries', b.carries, `"${carries}", like the first`);
    return [a, b];
  } catch (thrown) {
    throw new TransportContractError('shape', toError(thrown).message);
  }
}

function checkAddresses(addresses: readonly string[]): void {
  if (!Array.isArray(addresses) || addresses.length !== 2) throw invalid('addresses', addresses, 'two addresses');
  for (const address of addresses) checkDigits('each of addresses', address);
}

function addressOf(end: Transport): string | undefined {
  return 'address' in end && typeof end.address === 'string' ? end.address : undefined;
}

/**
 * Tests two joined ends against the transport contract: opening, carrier, messages of every kind in both directions,
 * closing, and all of that once more. Rejects with a `TransportContractError` that names the first rule broken.
 *
 * @example
 * await checkTransport(() => memoryPair());
 */
export async function checkTransport(
  makePair: () => Pair | PromiseLike<Pair>,
  options: CheckTransportOptions = {},
): Promise<void> {
  if (typeof makePair !== 'function') throw invalid('makePair', makePair, 'a function that returns two transports');
  checkKeys('checkTransport options', options, ['switched', 'addresses', 'clock', 'timeout', 'maxLength', 'reopen']);
  const { clock = systemClock } = options;
  if (typeof clock?.timer !== 'function') throw invalid('clock', clock, 'a Clock');
  if (options.addresses !== undefined) checkAddresses(options.addresses);
  const limits = { clock, timeout: checkMilliseconds('timeout', options.timeout ?? defaultPatience(clock), 1) };
  const switched = checkBoolean('switched', options.switched ?? false);
  if (options.maxLength !== undefined) checkInteger('maxLength', options.maxLength, 16, 65_535);
  if (options.reopen !== undefined) checkBoolean('reopen', options.reopen);

  const [a, b] = checkPair(await makePair());
  const addresses = options.addresses ?? [addressOf(a) ?? '3110', addressOf(b) ?? '3120'];
  const maxLength = options.maxLength ?? (a.carries === 'frames' ? 4103 : 4100);
  const round = (): Promise<void> =>
    switched ? checkCalls(a, b, limits, addresses) : checkMessages(a, b, limits, maxLength);

  await round();
  if (!(options.reopen ?? ![a, b].some((end) => 'singleUse' in end && end.singleUse))) return;
  try {
    await round();
  } catch (error) {
    if (!(error instanceof TransportContractError)) throw error;
    throw new TransportContractError('reopen', `the second time, ${error.evidence}`, error);
  }
}
