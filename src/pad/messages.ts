/** The PAD's side of X.29: what each message from the host does, and how it is answered. */
import type { Buffer } from 'buffer';
import { ByteCollector } from '../base/bytes';
import { X25Error } from '../base/errors';
import {
  decodeX29,
  encodeX29,
  X29_ERROR,
  X29_REFUSAL,
  X29_REFUSED,
  type X29Message,
  type X29Parameter,
} from '../codec/x29';
import { isParameter, isValid, type ParameterSet, parameterNumbers, X3 } from './parameters';

/** Twice the longest list that X25AM can be configured to send. */
const LONGEST_MESSAGE = 256;

/** Joins the packets of one message. If it is too long, keeps only enough bytes to show that. */
export class MessageCollector {
  readonly #bytes = new ByteCollector();

  /** Returns the message once it is whole. */
  add(data: Uint8Array, more: boolean): Buffer | undefined {
    this.#bytes.add(data.subarray(0, LONGEST_MESSAGE + 1 - this.#bytes.length));
    return more ? undefined : this.#bytes.take();
  }

  clear(): void {
    this.#bytes.clear();
  }
}

export interface Outcome {
  readonly answer?: Buffer | undefined;
  /** The parameters whose values are now different. */
  readonly changed?: readonly number[];
  readonly clear?: true;
  /** What has been typed so far is sent, ahead of the answer (X.29, 3.1.2). */
  readonly forward?: true;
}

export function indicationOfBreak(discarding: boolean): Buffer {
  const parameters = discarding ? [{ parameter: X3.discardOutput, value: 1 }] : [];
  return encodeX29({ type: 'indicationOfBreak', parameters });
}

/** The message, or the X.29 error type to answer it with. */
export function decodeOrBlame(bytes: Buffer): X29Message | number {
  if (bytes.length > LONGEST_MESSAGE) return X29_ERROR.tooLong;
  try {
    return decodeX29(bytes);
  } catch (error) {
    if (error instanceof X25Error && error.diagnostic !== undefined) return error.diagnostic;
    throw error;
  }
}

export function obey(bytes: Buffer, parameters: ParameterSet): Outcome {
  const fault = (errorType: number): Outcome => ({ answer: encodeX29({ type: 'error', errorType, code: bytes[0] }) });
  const message = decodeOrBlame(bytes);
  if (typeof message === 'number') return fault(message);
  switch (message.type) {
    case 'set':
    case 'read':
    case 'setAndRead':
      return access(message.type, message.parameters, parameters);
    case 'invitationToClear':
      return { clear: true };
    case 'parameterIndication':
      return fault(X29_ERROR.unsolicitedIndication);
    case 'reselection':
    case 'reselectionWithToa':
      return fault(X29_ERROR.unknownCode);
    // Answering an Error could start an endless exchange, and a character terminal cannot be sent a break.
    case 'error':
    case 'indicationOfBreak':
      return {};
  }
}

function access(type: 'set' | 'read' | 'setAndRead', pairs: X29Parameter[], parameters: ParameterSet): Outcome {
  const [sets, reads] = [type !== 'read', type !== 'set'];
  const before = parameters.snapshot();
  if (sets && pairs.length === 0) parameters.restore();

  const listed: X29Parameter[] = [];
  // What follows a separator is not X.3's, and this PAD has no national parameters.
  let foreign: number | undefined;
  for (const pair of pairs.length > 0 || !reads ? pairs : everyParameter()) {
    const { parameter, value } = pair;
    if (parameter === 0 && value === 0) {
      foreign = X29_REFUSAL.noSuchParameter;
      listed.push(pair);
      continue;
    }
    const setting = sets && pairs.length > 0;
    const reason = foreign ?? refusalOf(pair, setting);
    if (parameter === 0) foreign = X29_REFUSAL.afterInvalidSeparator;
    if (reason !== undefined) listed.push({ ...pair, parameter: parameter | X29_REFUSED, value: reason });
    else if (setting) parameters.set(parameter, value);
    if (reason === undefined && reads) listed.push({ parameter, value: parameters.get(parameter) });
  }

  const answers = reads || listed.some(({ parameter }) => parameter !== 0);
  return {
    forward: true,
    answer: answers ? encodeX29({ type: 'parameterIndication', parameters: listed }) : undefined,
    changed: parameterNumbers().filter((parameter) => parameters.get(parameter) !== before[parameter]),
  };
}

function everyParameter(): X29Parameter[] {
  return parameterNumbers().map((parameter) => ({ parameter, value: 0 }));
}

function refusalOf({ parameter, value }: X29Parameter, setting: boolean): number | undefined {
  if (parameter === 0) return X29_REFUSAL.invalidValue;
  if (!isParameter(parameter)) return X29_REFUSAL.noSuchParameter;
  if (!setting) return undefined;
  if (parameter === X3.speed) return X29_REFUSAL.readOnly;
  return isValid(parameter, value) ? undefined : X29_REFUSAL.invalidValue;
}
