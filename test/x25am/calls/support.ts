/** Call packets spelled out by hand, from X.25's layout. */
import { bytes, hex, type RigOptions, rig, tidy, watch } from '../harness';

export const octet = (value: number) => hex(Uint8Array.of(value));
export const ascii = (text: string) => hex(Buffer.from(text));
export const zeros = (length: number) => hex(Buffer.alloc(length));

export function callPacket(called: string, calling: string, facilities = '', userData = '', channel = 1) {
  const digits = called + calling;
  const addresses = `${octet((calling.length << 4) | called.length)} ${digits}${digits.length % 2 ? '0' : ''}`;
  return tidy(`10 ${octet(channel)} 0B ${addresses} ${octet(bytes(facilities).length)} ${facilities} ${userData}`);
}

/** A Call Accepted or Call Connected on channel 1, with no addresses. */
export const accepted = (facilities = '', userData = '') =>
  tidy(`10 01 0F 00 ${octet(bytes(facilities).length)} ${facilities} ${userData}`);

export const cleared = (diagnostic: number, channel = 1) => `10 ${octet(channel)} 13 00 ${octet(diagnostic)}`;
export const reset = (diagnostic: number) => `10 01 1b 00 ${octet(diagnostic)}`;

/** A facility field of exactly this length, of one code that X.25 does not assign. */
export const padding = (length: number) => `D9 ${octet(length - 2)} ${zeros(length - 2)}`;

/** A rig whose subdevice is open, as `file`. */
export async function opened(options?: RigOptions, mode?: number) {
  const r = await rig(options);
  const file = await r.open(mode);
  const set = (fn: number, value: string) => r.am.setparam(file, fn, bytes(value));
  return { ...r, file, set, get: (fn: number) => r.get(file, fn) };
}

/** The Call Request that CONTROL 17 sends. */
export async function requestOf(options: RigOptions) {
  const r = await opened(options);
  return r.call(r.file);
}

/** What a subdevice in CONTROL 11 sends when it meets this packet. */
export async function answerTo(packet: string, options?: RigOptions) {
  const r = await opened(options);
  return r.answer(r.file, packet);
}

/** Meets a CONTROL 17 with this packet, and gives how it stands and what was sent in reply. */
export async function reactionTo(packet: string, options?: RigOptions) {
  const r = await opened(options);
  const control = watch(r.am.control(r.file, 17));
  await r.clock.settle();
  r.peer.take();
  await r.receive(packet);
  return { state: control.state, error: control.error, sent: r.peer.take(), status: r.am.status('$L.#A') };
}
