/** A link in trouble: what it repeats, counts and reports. */
import { describe, expect, test } from 'vitest';
import { resolveLapb } from '../../src/lapb/options';
import { openLink, rawLink } from './rig';

const said = ({ reasons }) => reasons.map((reason) => reason && `${reason.code} ${reason.message}`);

describe('the count of resends', () => {
  const [REJ, AGAIN] = ['01 09', '01 00 aa'];

  test('a frame that is rejected N2 times more resets the link', () => {
    const rig = openLink();
    rig.send('aa');
    expect(rig.say(REJ, REJ, REJ)).toEqual([AGAIN, AGAIN, '01 3f']);
    expect(said(rig)).toEqual(['X25_LINE_DOWN LAPB: the peer did not take a frame that was sent 3 times']);
    expect(rig.link.stats).toMatchObject({ retransmitted: 2, resets: 1, timeouts: 0 });
  });

  test('it starts again when a frame is acknowledged', () => {
    const { send, say, events } = openLink();
    send('aa', 'bb');
    say(REJ, REJ);
    expect([say('01 29', '01 29'), events]).toEqual([['01 02 bb', '01 02 bb'], []]);
  });

  test('it starts again when the peer is busy', async () => {
    const { send, say, after, events } = openLink();
    send('aa');
    say(REJ, REJ);
    expect([await after(3000), say('01 15', '01 01', REJ, REJ), events]).toEqual([
      ['01 11'],
      [AGAIN, AGAIN, AGAIN],
      [],
    ]);
  });

  test('a REJ with nothing to send again does not count', () => {
    const { say, events } = openLink();
    expect([say(REJ, REJ, REJ, REJ), events]).toEqual([[], []]);
  });
});

describe('T1', () => {
  test.each([
    ['a REJ', '01 09', 3000],
    ['an RR that acknowledges nothing', '01 01', 1000],
    ['an answer to no poll', '01 11', 1000],
    ['an I frame that acknowledges one of two', '03 20 cc', 3000],
  ])('after %s (%s), 2 s into it, runs out in %i ms', async (_, frame, left) => {
    const { send, say, after } = openLink();
    send('aa', 'bb');
    await after(2000);
    say(frame);
    expect([await after(left - 1), (await after(1)).length]).toEqual([[], 1]);
  });

  test('is not moved by a second frame', async () => {
    const { send, after } = openLink();
    send('aa');
    await after(2000);
    send('bb');
    expect(await after(1000)).toEqual(['01 11']);
  });

  test('expiries are counted, but not those of T3 or of the pause between set-ups', async () => {
    const idle = openLink({ t3: 5000 });
    await idle.after(8000);
    const opening = rawLink();
    opening.link.carrierUp();
    await opening.after(12_000);
    expect([idle.link.stats.timeouts, opening.link.stats.timeouts]).toEqual([1, 3]);
  });
});

describe('a UA', () => {
  test('without F answers neither our SABM nor our DISC', () => {
    const { link, say } = rawLink();
    link.carrierUp();
    say('01 63');
    expect(link.state).toBe('connecting');
    say('01 73');
    link.close();
    say('01 63');
    expect([link.state, link.stats.resets]).toEqual(['disconnecting', 0]);
  });

  test.each(['01 63', '01 73'])('%s resets an open link only once a frame has been acknowledged', (ua) => {
    const rig = openLink();
    rig.send('aa');
    expect([rig.say(ua, '01 21'), rig.say(ua)]).toEqual([[], ['01 3f']]);
    expect(said(rig)).toEqual(['X25_LINE_DOWN LAPB: the peer sent a UA that nothing asked for']);
  });
});

describe('reasons', () => {
  test.each([
    ['03 3f', 'the peer reset the link'],
    ['03 53', 'the peer disconnected the link'],
    ['01 0f', 'the peer sent DM'],
    ['01 87 00 00 01', 'the peer sent FRMR'],
    ['03 7f', 'the peer sends SABME, but this link is modulo 8'],
    ['03 21', 'we rejected a frame (FRMR 210008)'],
  ])('the frame %s ends the transfer, because %s', (frame, why) => {
    const rig = openLink();
    rig.say(frame);
    expect(said(rig)).toEqual([`X25_LINE_DOWN LAPB: ${why}`]);
  });

  test('silence ends it too', async () => {
    const rig = openLink();
    rig.send('aa');
    await rig.after(9000);
    expect(said(rig)).toEqual(['X25_LINE_DOWN LAPB: the peer did not answer 2 polls, 3000 ms apart']);
  });

  test('a reset by DISC is reported each time that its tries run out, and a close is not', async () => {
    const { link, observer, after } = openLink({ resetsWithDisc: true });
    const failures = [];
    observer.resetFailed = ({ message }) => failures.push(message);
    link.reset(new Error('asked'));
    await after(18_000);
    link.close();
    await after(18_000);
    expect([failures, link.state]).toEqual([Array(2).fill('LAPB: no UA answered 3 DISC frames, 3000 ms apart'), 'off']);
  });

  test.each([
    ['01 3f', ['role: the peer uses our addresses, so both ends are set up as DTE', 'FRMR sent']],
    ['03 7f', ['link.modulo: the peer sends SABME, but this link is modulo 8']],
    ['03 00 01 02 03 04 05 06 07 08 09', ['FRMR sent', 'link.n1: a frame was too long for this end']],
    ['01 87 00 00 04', ['FRMR received', 'link.n1: a frame was too long for the peer']],
    ['01 87 00 04 01', ['FRMR received']],
    ['01 0f', []],
  ])('the frame %s points to a setting, or does not', (frame, expected) => {
    const { observer, say } = openLink();
    const log = [];
    observer.mismatched = (setting, evidence) => log.push(`${setting}: ${evidence}`);
    observer.frameRejected = (direction) => log.push(`FRMR ${direction}`);
    say(frame);
    expect(log).toEqual(expected);
  });
});

test('frames are counted by type and by fault', () => {
  const { link, say } = openLink();
  say('03 00 aa', '03 12 bb', '03 11', '03', '05 01', '03 04 01 02 03 04 05 06 07 08 09', '03 ff');
  expect(link.stats).toMatchObject({
    received: { ua: 1, i: 3, iWithPoll: 1, rr: 1 },
    sent: { sabm: 1, rr: 3, frmr: 2 },
    invalid: 3,
    overlong: 1,
    resets: 1,
  });
});

test('progress is reported for an acknowledgement, and at the end of a close', () => {
  const { link, observer, send, say } = openLink();
  const log = [];
  observer.progressed = () => log.push(`${link.state} ${link.isFlushed}`);
  send('aa', 'bb');
  say('01 01', '01 21', '01 41');
  link.close();
  say('01 73');
  expect(log).toEqual(['connected false', 'connected true', 'off true']);
});

test('a link that is off takes every request, and does nothing', () => {
  const { link, send, say } = rawLink();
  link.reset(new Error('asked'));
  link.setBusy(true);
  expect([send('aa'), say('03 3f'), link.state, link.waiting]).toEqual([[], [], 'off', 0]);
});

test("the SABM that follows the peer's DISC begins a new set-up", async () => {
  const { link, say, after } = openLink();
  say('03 53');
  expect([await after(3000), link.state]).toEqual([['01 3f'], 'connecting']);
});

test('a link that is closed on the news of a reset does not come up', () => {
  const { link, observer, say, events } = openLink();
  observer.down = () => link.close();
  expect([say('03 3f'), events]).toEqual([['03 73', '01 53'], []]);
});

test('in modulo 128, an FRMR quotes one octet of an unnumbered frame', () => {
  const { say } = openLink({ modulo: 128 });
  expect(say('03 43 aa')).toEqual(['03 87 43 00 00 00 03']);
});

describe('information transfer', () => {
  test('an N(R) beyond what was sent is rejected after the window has moved, too', () => {
    const { send, say } = openLink();
    send('aa', 'bb');
    expect(say('01 21', '01 61')).toEqual(['03 87 61 14 08']);
  });

  test('a packet that waits for a busy peer is not flushed', () => {
    const { link, send, say } = openLink();
    say('01 05');
    expect([send('aa'), link.isFlushed]).toEqual([[], false]);
  });

  test('a link that is closed on the news of a packet does not acknowledge it', () => {
    const { link, observer, say } = openLink();
    observer.receivePacket = () => link.close();
    expect(say('03 00 aa')).toEqual(['01 53']);
  });

  test('an acknowledgement that is no answer to our poll does not stop the polls', async () => {
    const { send, say, after } = openLink();
    send('aa');
    await after(3000);
    expect([say('01 21'), await after(3000)]).toEqual([[], ['01 11']]);
  });

  test('T2 runs from the first frame that is owed an acknowledgement, each time', async () => {
    const { say, after } = openLink({ t2: 100 });
    expect([say('03 00 aa'), await after(60), say('03 02 bb'), await after(40)]).toEqual([[], [], [], ['03 41']]);
    expect([say('03 04 cc'), await after(100)]).toEqual([[], ['03 61']]);
  });

  test('frames that are sent again for a repeated SABM have a whole T1', async () => {
    const { link, send, say, after } = rawLink({ forgivesRepeatedSetUp: true });
    link.carrierUp();
    say('03 3f');
    send('aa');
    await after(2000);
    expect([say('03 3f'), await after(2999), await after(1)]).toEqual([['03 73', '01 00 aa'], [], ['01 11']]);
  });
});

test.each([
  [3000, 15_000],
  [20_000, 20_001],
])('with a T1 of %i ms, T3 is %i ms by default', (t1, t3) => {
  expect(resolveLapb('', { t1 }, 8, 1).t3).toBe(t3);
});

test.each([
  ['SABME', '01 7f', '03 87 7f 10 01'],
  ['DISC', '01 53', '03 87 53 10 01'],
  ['UA', '03 73', '03 97 73 00 01'],
  ['DM', '03 1f', '03 97 1f 00 01'],
  ['FRMR', '03 87 00 00 01', '03 87 87 00 01'],
])('%s with the wrong one of the two addresses draws an FRMR', (_, frame, answer) => {
  expect(openLink().say(frame)).toEqual([answer]);
});
