/** The characters of International Alphabet No. 5, and the classes that X.3 sorts them into. */

/** The mnemonic of each control character, by its code. */
export const CONTROL_NAMES: readonly string[] =
  /* @__PURE__ */ 'NUL SOH STX ETX EOT ENQ ACK BEL BS HT LF VT FF CR SO SI DLE DC1 DC2 DC3 DC4 NAK SYN ETB CAN EM SUB ESC FS GS RS US'.split(
    ' ',
  );

export const NUL = 0x00;
export const SOH = 0x01;
export const STX = 0x02;
export const ETX = 0x03;
export const EOT = 0x04;
export const ENQ = 0x05;
export const ACK = 0x06;
export const BEL = 0x07;
export const BS = 0x08;
export const HT = 0x09;
export const LF = 0x0a;
export const CR = 0x0d;
export const DLE = 0x10;
export const XON = 0x11;
export const DC2 = 0x12;
export const XOFF = 0x13;
export const NAK = 0x15;
export const CAN = 0x18;
export const EM = 0x19;
export const SPACE = 0x20;
export const DEL = 0x7f;

type Classes = readonly (readonly [bit: number, members: string])[];

/** The bits of parameter 3. */
const FORWARDING: Classes = [
  [0x01, '0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz'],
  [0x02, '\r'],
  [0x04, '\x1b\x07\x05\x06'],
  [0x08, '\x7f\x18\x12'],
  [0x10, '\x03\x04'],
  [0x20, '\t\n\v\f'],
];

/** The bits of parameter 20, but for 0x40, whose members are whatever parameters 16 to 18 say. */
const ECHO_MASK: Classes = [
  [0x01, '\r'],
  [0x02, '\n'],
  [0x04, '\v\t\f'],
  [0x08, '\x07\b'],
  [0x10, '\x1b\x05'],
  [0x20, '\x06\x15\x02\x01\x04\x17\x03'],
];

function tabulate(classes: Classes, otherControls: number): Uint8Array {
  const bits = new Uint8Array(256).fill(otherControls, 0, SPACE);
  bits[DEL] = otherControls;
  for (const [bit, members] of classes) for (const member of members) bits[member.charCodeAt(0)] = bit;
  return bits;
}

const FORWARDING_BITS: Uint8Array = /* @__PURE__ */ tabulate(FORWARDING, 0x40);
const ECHO_MASK_BITS: Uint8Array = /* @__PURE__ */ tabulate(ECHO_MASK, 0x80);

export function forwards(character: number, parameter3: number): boolean {
  return ((FORWARDING_BITS[character] ?? 0) & parameter3) !== 0;
}

export function isMasked(character: number, parameter20: number): boolean {
  return ((ECHO_MASK_BITS[character] ?? 0) & parameter20) !== 0;
}

/** Whether it takes a column. The later bytes of a UTF-8 character do not, so that folding never splits one. */
export function isGraphic(character: number): boolean {
  return (character >= SPACE && character < DEL) || character >= 0xc0;
}

export function codesOf(text: string): number[] {
  return Array.from(text, (character) => character.charCodeAt(0));
}

/** What erases one column of a display. */
export const RUB_OUT: readonly number[] = [BS, SPACE, BS];

/** Removes the last character, all of it if it is UTF-8, and returns its first byte. */
export function removeLast(line: number[]): number | undefined {
  let start = line.length - 1;
  while (start > line.length - 4 && ((line[start] ?? 0) & 0xc0) === 0x80) start--;
  const announced = Math.clz32(~((line[start] ?? 0) << 24));
  return announced > 1 && announced === line.length - start ? line.splice(start)[0] : line.pop();
}
