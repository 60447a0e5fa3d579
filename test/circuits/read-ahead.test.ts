import { expect, test } from 'vitest';
import { engine } from './rig';

/** A PVC with a window of 2 that acknowledges up to three unread packets. */
function reader(policy = {}) {
  const rig = engine({ policy });
  rig.manager.readAhead = (window) => window + 1;
  const endOfTurn = () => {
    rig.manager.flush();
    return rig.take();
  };
  return { ...rig, endOfTurn };
}

test('unread packets are acknowledged up to the read-ahead, and each read lets one more in', () => {
  const { say, pvc, endOfTurn } = reader();
  say('10 02 00 61', '10 02 02 62');
  expect(endOfTurn()).toEqual(['10 02 41']);
  say('10 02 04 63', '10 02 06 64');
  expect(endOfTurn()).toEqual(['10 02 61']);
  say('10 02 08 65');
  expect(endOfTurn()).toEqual([]);
  pvc.read();
  expect(endOfTurn()).toEqual(['10 02 81']);
});

test('a packet with D = 1, and those behind it, are acknowledged only once it is read', () => {
  const { say, take, pvc, endOfTurn } = reader();
  say('10 02 00 61', '50 02 02 62');
  expect(endOfTurn()).toEqual(['10 02 21']);
  say('10 02 04 63');
  pvc.read();
  expect(endOfTurn()).toEqual([]);
  pvc.read();
  expect(take()).toEqual(['10 02 61']);
});

test('a line that acknowledges only full windows does not wait for one', () => {
  const { say, endOfTurn } = reader({ acknowledge: 'fullWindow' });
  say('10 02 00 61');
  expect(endOfTurn()).toEqual(['10 02 21']);
});

test('a reset starts the count again, and forgets a packet with D = 1', () => {
  const { say, endOfTurn } = reader();
  expect(say('50 02 00 61', '10 02 1b 00 00')).toEqual(['10 02 1f']);
  say('10 02 00 62', '10 02 02 63');
  expect(endOfTurn()).toEqual(['10 02 41']);
});
