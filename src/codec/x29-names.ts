/** Words for X.29 messages and X.3 parameters. */
import { checkCode } from './fields';
import type { X29Type } from './x29';

export const X29_NAMES: Record<X29Type, string> = {
  parameterIndication: 'Parameter Indication',
  invitationToClear: 'Invitation to Clear',
  set: 'Set',
  indicationOfBreak: 'Indication of Break',
  read: 'Read',
  error: 'Error',
  setAndRead: 'Set and Read',
  reselection: 'Reselection',
  reselectionWithToa: 'Reselection with TOA/NPI',
};

const X3_PARAMETERS: readonly string[] = [
  'national marker',
  'PAD recall',
  'echo',
  'forwarding characters',
  'idle timer',
  'flow control by the PAD',
  'service signals',
  'action on break',
  'discard output',
  'padding after CR',
  'line folding',
  'speed',
  'flow control by the terminal',
  'LF after CR',
  'padding after LF',
  'editing',
  'character delete',
  'line delete',
  'line display',
  'editing signals',
  'echo mask',
  'parity',
  'page wait',
];

/** Error types are even numbers. */
const X29_ERRORS: readonly string[] = [
  'message too short',
  'unknown message code',
  'bad parameter field',
  'not a whole number of octets',
  'unsolicited parameter indication',
  'message too long',
  'reselection not authorised',
];

const X29_REFUSALS: readonly string[] = [
  'no reason given',
  'no such parameter',
  'invalid value',
  'cannot be changed',
  'read-only',
  'follows an invalid separator',
];

/** What an X.3 parameter controls, such as `'echo'` for 2. */
export function x3ParameterName(parameter: number): string {
  return X3_PARAMETERS[checkCode('parameter', parameter)] ?? 'unknown parameter';
}

export function x29RefusalName(reason: number): string {
  return X29_REFUSALS[reason] ?? 'unknown reason';
}

export function x29ErrorName(errorType: number): string {
  return X29_ERRORS[errorType / 2] ?? 'unknown error type';
}
