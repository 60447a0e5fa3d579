/** QLLC's link control records, which travel with Q = 1: an address, a control byte and, for some, a field. */
import { Buffer } from 'buffer';
import { NO_BYTES } from '../base/bytes';

/** The first byte of a QLLC call's user data. */
export const QLLC_PROTOCOL_ID = 0xc3;

/** The longest information field of a QXID or QTEST, in bytes. */
export const LONGEST_FIELD = 65_535;

const COMMAND_ADDRESS = 0xff;
const RESPONSE_ADDRESS = 0x00;
const QRR = 0xf1;

const MESSAGES = {
  QSM: { control: 0x93, address: COMMAND_ADDRESS, hasField: false },
  QDISC: { control: 0x53, address: COMMAND_ADDRESS, hasField: false },
  QXID: { control: 0xbf, address: COMMAND_ADDRESS, hasField: true },
  QTEST: { control: 0xf3, address: COMMAND_ADDRESS, hasField: true },
  QRD: { control: 0x53, address: RESPONSE_ADDRESS, hasField: false },
  QXIDResponse: { control: 0xbf, address: RESPONSE_ADDRESS, hasField: true },
  QTESTResponse: { control: 0xf3, address: RESPONSE_ADDRESS, hasField: true },
  QUA: { control: 0x73, address: RESPONSE_ADDRESS, hasField: false },
  QDM: { control: 0x1f, address: RESPONSE_ADDRESS, hasField: false },
  QFRMR: { control: 0x97, address: RESPONSE_ADDRESS, hasField: true },
} as const;

export type MessageName = keyof typeof MESSAGES;

/** The W, X and Y bits of LAPB's FRMR. X always comes with W. */
export const REJECTION = { unknown: 0x01, unwantedField: 0x03, fieldTooLong: 0x04 } as const;

export type Decoded =
  | { readonly kind: 'message'; readonly name: MessageName; readonly field: Buffer }
  | { readonly kind: 'rejected'; readonly control: number; readonly reason: number }
  | { readonly kind: 'receiveReady' | 'unintelligible' };

export function controlOf(name: MessageName): number {
  return MESSAGES[name].control;
}

export function encodeControl(name: MessageName, field: Uint8Array = NO_BYTES): Buffer {
  const { address, control } = MESSAGES[name];
  return Buffer.concat([Buffer.from([address, control]), Buffer.from(field)]);
}

export function decodeControl(record: Buffer): Decoded {
  const control = record[1];
  if (control === undefined) return { kind: 'unintelligible' };
  if (control === QRR) return { kind: 'receiveReady' };
  const address = record[0] === COMMAND_ADDRESS ? COMMAND_ADDRESS : RESPONSE_ADDRESS;
  const names = Object.keys(MESSAGES) as MessageName[];
  const name = names.find((known) => MESSAGES[known].control === control && MESSAGES[known].address === address);
  const field = record.subarray(2);
  const rejected = (reason: number): Decoded => ({ kind: 'rejected', control, reason });
  if (!name) return address === COMMAND_ADDRESS ? rejected(REJECTION.unknown) : { kind: 'unintelligible' };
  if (field.length > 0 && !MESSAGES[name].hasField) return rejected(REJECTION.unwantedField);
  // Never reject a rejection, or two stations could do so for ever.
  if (field.length > LONGEST_FIELD && name !== 'QFRMR') return rejected(REJECTION.fieldTooLong);
  return { kind: 'message', name, field };
}
