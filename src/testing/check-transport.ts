import {
  checkBoolean,
  checkClock,
  checkDigits,
  checkInteger,
  checkKeys,
  checkMilliseconds,
  invalid,
} from '../base/check';
import { type Clock, systemClock } from '../base/clock';
import { toError } from '../base/errors';
import { checkTransportShape, type Transport } from '../transport/contract';
import { checkCalls } from './check-calls';
import { checkMessages } from './check-messages';
import { TransportContractError } from './contract-error';
import { defaultPatience, drive } from './wait';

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
  /**
   * Breaks the medium under the two ends, as a pulled cable or a dead process would. It is called last, while they are
   * open. An end that carries packets must then call `sink.down()`; with `switched`, the open call must end.
   */
  cut?(a: Transport, b: Transport): unknown;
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
 * closing, all of that once more, and with `cut` a broken medium. Rejects with a `TransportContractError` that names the first rule broken.
 *
 * @example
 * await checkTransport(() => memoryPair());
 */
export async function checkTransport(
  makePair: () => Pair | PromiseLike<Pair>,
  options: CheckTransportOptions = {},
): Promise<void> {
  if (typeof makePair !== 'function') throw invalid('makePair', makePair, 'a function that returns two transports');
  checkKeys('checkTransport options', options, [
    'switched',
    'addresses',
    'clock',
    'timeout',
    'maxLength',
    'reopen',
    'cut',
  ]);
  const { clock = systemClock, cut } = options;
  checkClock(clock);
  if (cut !== undefined && typeof cut !== 'function') throw invalid('cut', cut, 'a function that breaks the medium');
  if (options.addresses !== undefined) checkAddresses(options.addresses);
  const limits = { clock, timeout: checkMilliseconds('timeout', options.timeout ?? defaultPatience(clock), 1) };
  const switched = checkBoolean('switched', options.switched ?? false);
  if (options.maxLength !== undefined) checkInteger('maxLength', options.maxLength, 16, 65_535);
  if (options.reopen !== undefined) checkBoolean('reopen', options.reopen);

  const [a, b] = checkPair(await makePair());
  const addresses = options.addresses ?? [addressOf(a) ?? '3110', addressOf(b) ?? '3120'];
  const maxLength = options.maxLength ?? (a.carries === 'frames' ? 4103 : 4100);
  let isCut = false;
  const cutMedium = async (): Promise<void> => {
    isCut = true;
    await drive(clock, Promise.resolve(cut?.(a, b)));
  };
  const round = (last?: () => Promise<void>): Promise<void> =>
    switched ? checkCalls(a, b, limits, addresses, last) : checkMessages(a, b, limits, maxLength, last);

  const reopens = options.reopen ?? ![a, b].some((end) => 'singleUse' in end && end.singleUse);
  if (reopens) await round();
  try {
    await round(cut && cutMedium);
  } catch (error) {
    if (!(error instanceof TransportContractError) || !reopens || isCut) throw error;
    throw new TransportContractError('reopen', `the second time, ${error.evidence}`, error);
  }
}
