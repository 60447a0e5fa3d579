import { expect, test } from 'vitest';
import { disruptionError } from '../../src/circuits/disruption';

const BUSY = 'cause 1 (number busy), diagnostic 0 (no additional information)';

test.each([
  ['owner', 'X25_CLEARED', `by this end: ${BUSY}`],
  ['peer', 'X25_CLEARED', `by the peer: ${BUSY}`],
  ['fault', 'X25_CLEARED', `by this end, for a protocol error: ${BUSY}`],
  ['timeout', 'X25_TIMEOUT', `by this end, for lack of an answer: ${BUSY}`],
  ['collision', 'X25_CLEARED', "by a collision with the DTE's call"],
  ['restart', 'X25_RESTARTED', 'by a restart'],
  ['link', 'X25_LINE_DOWN', 'because the line went down'],
  ['stop', 'X25_STOPPED', 'because the line was stopped'],
])('a call that is ended by "%s" fails with %s', (by, code, how) => {
  const error = disruptionError('it', { kind: 'clear', by, cause: 1, diagnostic: 0 });
  expect([error.code, error.message, error.clearCause, error.resetCause]).toEqual([
    code,
    `it was cleared ${how}`,
    1,
    undefined,
  ]);
});

test.each([
  ['peer', 'X25_RESET', 'by the peer: cause 1 (out of order), diagnostic 0 (no additional information)'],
  ['link', 'X25_RESET', 'because the line went down'],
  ['stop', 'X25_STOPPED', 'because the line was stopped'],
  ['outOfOrder', 'X25_OUT_OF_ORDER', 'without confirmation, and is out of order'],
])('a circuit that is reset by "%s" fails with %s', (by, code, how) => {
  const error = disruptionError('it', { kind: 'reset', by, cause: 1, diagnostic: 0 });
  expect([error.code, error.message, error.clearCause, error.resetCause]).toEqual([
    code,
    `it was reset ${how}`,
    undefined,
    1,
  ]);
});

test('the error has what we found, the cause of a Restart, and the reason', () => {
  const [packet, reason] = [{ type: 'restart', cause: 7 }, new Error('why')];
  const why = { kind: 'clear', by: 'restart', cause: 9, diagnostic: 0, packet, reason, detail: 'what' };
  expect(disruptionError('it', why)).toMatchObject({
    message:
      'it was cleared by a restart: what; cause 7 (network operational), diagnostic 0 (no additional information); why',
    restartCause: 7,
    cause: reason,
  });
});

test('the cause of a Clear is not taken for that of a Restart', () => {
  const packet = { type: 'clear', cause: 1, userData: Uint8Array.of(9) };
  const { message, restartCause, userData } = disruptionError('it', {
    kind: 'clear',
    by: 'peer',
    cause: 1,
    diagnostic: 0,
    packet,
  });
  expect([message, restartCause, userData]).toEqual([
    `it was cleared by the peer: ${BUSY}`,
    undefined,
    packet.userData,
  ]);
});
