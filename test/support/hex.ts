/** Bytes from hex, with any spacing. */
export const bytes = (text: string) => Buffer.from(text.replace(/\s/g, ''), 'hex');

/** Lower-case hex with a space between octets: `10 01 17`. */
export const hex = (data: Uint8Array) => Array.from(data, (octet) => octet.toString(16).padStart(2, '0')).join(' ');

/** Byte i is (start + i) mod 251, so that a slip of any packet size shows. */
export const pattern = (length: number, start = 0) => Buffer.from(Array.from({ length }, (_, i) => (start + i) % 251));
