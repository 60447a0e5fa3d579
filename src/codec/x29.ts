/** X.29 messages, which a host and a PAD exchange as the user data of packets with Q = 1. */
import { Buffer } from 'buffer';
import { copyOf } from '../base/bytes';
import { checkBytes, checkKeys, invalid } from '../base/check';
import { checkList, checkOctet, checkShape } from './fields';
import { hexOctet, malformed, octetAt } from './octets';

/** An X.3 parameter and its value. The pair 0:0 separates standard parameters from national ones. */
export interface X29Parameter {
  /** The number. In a Parameter Indication, 0x80 is added if it was refused, and `value` is then the reason. */
  parameter: number;
  value: number;
  /** After the number 127, refused or not: the octets in which the number continues. The default is `[0]`. */
  extension?: number[];
}

interface ParameterMessage<Type extends string> {
  type: Type;
  /** In the order of the message. */
  parameters: X29Parameter[];
}

interface ReselectionMessage<Type extends string, Bytes extends Uint8Array> {
  type: Type;
  /** Everything after the code: the address to call, and any facilities and user data. */
  body: Bytes;
}

interface ErrorMessage {
  type: 'error';
  /** 0 too short, 2 unknown code, 4 bad parameter field, 6 not whole octets, 8 unsolicited, 10 too long, 12 barred. */
  errorType: number;
  /** The code of the message at fault. Error type 0 has none. */
  code?: number | undefined;
}

/** Any X.29 message. Switch on `type`. */
export type X29Message<Bytes extends Uint8Array = Buffer> =
  | ParameterMessage<'parameterIndication'>
  | { type: 'invitationToClear' }
  | ParameterMessage<'set'>
  | ParameterMessage<'indicationOfBreak'>
  | ParameterMessage<'read'>
  | ErrorMessage
  | ParameterMessage<'setAndRead'>
  | ReselectionMessage<'reselection', Bytes>
  | ReselectionMessage<'reselectionWithToa', Bytes>;

export type X29Type = X29Message['type'];

/** The error types of an Error message. */
export const X29_ERROR = {
  tooShort: 0x00,
  unknownCode: 0x02,
  badParameterField: 0x04,
  notWholeOctets: 0x06,
  unsolicitedIndication: 0x08,
  tooLong: 0x0a,
  reselectionNotAuthorised: 0x0c,
} as const;

/** Added to the number of a parameter that the PAD refuses. */
export const X29_REFUSED = 0x80;

/** The value of a refused parameter. */
export const X29_REFUSAL = {
  unspecified: 0,
  noSuchParameter: 1,
  invalidValue: 2,
  cannotChange: 3,
  readOnly: 4,
  afterInvalidSeparator: 5,
} as const;

/** A message's code is its place here. */
const TYPES: readonly X29Type[] = [
  'parameterIndication',
  'invitationToClear',
  'set',
  'indicationOfBreak',
  'read',
  'error',
  'setAndRead',
  'reselection',
  'reselectionWithToa',
];

const FIELDS: Record<X29Type, readonly string[]> = {
  parameterIndication: ['parameters'],
  invitationToClear: [],
  set: ['parameters'],
  indicationOfBreak: ['parameters'],
  read: ['parameters'],
  error: ['errorType', 'code'],
  setAndRead: ['parameters'],
  reselection: ['body'],
  reselectionWithToa: ['body'],
};

function continues(octet: number): boolean {
  return (octet & 0x7f) === 0x7f;
}

/**
 * Decodes one X.29 message. `encodeX29` turns the result back into the same bytes.
 *
 * @throws An `X25Error` with the code `X25_MALFORMED`, whose `diagnostic` is the X.29 error type to answer with.
 * @example
 * decodeX29(Buffer.from('020200', 'hex')); // { type: 'set', parameters: [{ parameter: 2, value: 0 }] }
 */
export function decodeX29(bytes: Uint8Array): X29Message {
  if (checkBytes('X.29 message', bytes).length === 0) throw malformed('empty X.29 message', 0, X29_ERROR.tooShort);
  const code = octetAt(bytes, 0);
  const type = TYPES[code];
  switch (type) {
    case undefined:
      throw malformed(`unknown X.29 message code ${hexOctet(code)}`, 0, X29_ERROR.unknownCode);
    case 'invitationToClear':
      if (bytes.length === 1) return { type };
      throw malformed('an X.29 Invitation to Clear may hold nothing after its code', 1, X29_ERROR.badParameterField);
    case 'error':
      if (bytes.length === 2 || bytes.length === 3) return { type, errorType: octetAt(bytes, 1), code: bytes[2] };
      throw malformed(
        `an X.29 Error has 2 or 3 octets, not ${bytes.length}`,
        Math.min(bytes.length, 3),
        X29_ERROR.badParameterField,
      );
    case 'reselection':
    case 'reselectionWithToa':
      return { type, body: copyOf(bytes.subarray(1)) };
    default:
      return { type, parameters: decodeParameters(bytes) };
  }
}

function decodeParameters(bytes: Uint8Array): X29Parameter[] {
  const parameters: X29Parameter[] = [];
  for (let at = 1; at < bytes.length; ) {
    const parameter = octetAt(bytes, at);
    let valueAt = at + 1;
    while (continues(octetAt(bytes, valueAt - 1))) valueAt++;
    const value = bytes[valueAt];
    if (value === undefined) {
      throw malformed(`X.29 parameter ${parameter} has no value`, at, X29_ERROR.badParameterField);
    }
    parameters.push(
      valueAt === at + 1 ? { parameter, value } : { parameter, value, extension: [...bytes.subarray(at + 1, valueAt)] },
    );
    at = valueAt + 1;
  }
  return parameters;
}

/**
 * Encodes one X.29 message, to be sent with `q: true`.
 *
 * @throws An `X25Error` with the code `X25_INVALID_ARGUMENT`, naming the field that is wrong.
 */
export function encodeX29(message: X29Message<Uint8Array>): Buffer {
  checkShape('X.29 message', message, FIELDS, ['type']);
  return Buffer.from([TYPES.indexOf(message.type), ...encodeBody(message)]);
}

function encodeBody(message: X29Message<Uint8Array>): Iterable<number> {
  switch (message.type) {
    case 'invitationToClear':
      return [];
    case 'error': {
      const errorType = checkOctet('errorType', message.errorType);
      return message.code === undefined ? [errorType] : [errorType, checkOctet('code', message.code)];
    }
    case 'reselection':
    case 'reselectionWithToa':
      return checkBytes('body', message.body);
    default: {
      const { parameters = [] } = message;
      checkList('parameters', parameters);
      return parameters.flatMap(encodeParameter);
    }
  }
}

function encodeParameter(pair: X29Parameter): number[] {
  checkKeys('X.29 parameter', pair, ['parameter', 'value', 'extension']);
  const parameter = checkOctet('parameter', pair.parameter);
  const { extension = continues(parameter) ? [0] : [] } = pair;
  checkList('extension', extension);
  const number = [parameter, ...extension.map((octet) => checkOctet('extension', octet))];
  if (number.findIndex((octet) => !continues(octet)) !== extension.length) {
    throw invalid(`the extension of parameter ${parameter}`, extension, 'one octet after each 127, and no more');
  }
  return [...number, checkOctet(`the value of parameter ${parameter}`, pair.value)];
}
