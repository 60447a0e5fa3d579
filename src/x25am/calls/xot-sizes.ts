/**
 * XOT has no default sizes, so its Calls and Call Accepteds state them whether or not anyone wants to negotiate (RFC
 * 1613 6.1). X25AM's rules and its applications see only the sizes that were really asked for.
 */

import { viewOf } from '../../base/bytes';
import {
  bothWays,
  type Facilities,
  nearestPermitted,
  SIZE_NAMES,
  statedSize,
  withSize,
} from '../../circuits/negotiation';
import type { CallAcceptedPacket } from '../../codec/packet-types';

/** What an XOT Call states when it has no wish of its own. */
export const XOT_SIZES = { packetSize: 128, window: 2 } as const;

/** The packet sizes that an application's buffers follow. Over XOT they can differ from those on the wire. */
export interface BufferSizes {
  readonly sending: number;
  readonly receiving: number;
}

/** A Call Connected as a network would give it: only the sizes that were `asked`, moved no further than X.25 allows. */
export function asAnswerTo(asked: Facilities | undefined, answer: CallAcceptedPacket): CallAcceptedPacket {
  let facilities: Facilities | undefined = answer.facilities;
  for (const name of SIZE_NAMES) {
    const [proposed, stated] = [statedSize(asked, name), statedSize(facilities, name)];
    if (stated) facilities = withSize(facilities, name, proposed && nearestPermitted(name, proposed, stated));
  }
  return { ...answer, facilities: facilities?.map((each) => ({ ...each, value: viewOf(each.value) })) };
}

/** `answer` is from `asAnswerTo`. */
export function callerSizes(
  packetsize: number,
  asked: Facilities | undefined,
  answer: CallAcceptedPacket,
): BufferSizes {
  const sizes = statedSize(answer.facilities, 'packetSize') ?? statedSize(asked, 'packetSize') ?? bothWays(packetsize);
  return { sending: sizes.fromCalling, receiving: sizes.fromCalled };
}

/** A subdevice whose `answer` states a size has agreed to it, so it reads nothing larger. */
export function calleeSizes(packetsize: number, wire: BufferSizes, answer: Facilities | undefined): BufferSizes {
  const own = (size: number): number => (size === XOT_SIZES.packetSize ? packetsize : size);
  const most = statedSize(answer, 'packetSize') ? wire.receiving : Infinity;
  return { sending: own(wire.sending), receiving: Math.min(own(wire.receiving), most) };
}
