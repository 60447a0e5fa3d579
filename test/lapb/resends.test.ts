import { describe, expect, it } from 'vitest';
import { openLink, rawLink } from './rig';

describe.each(['dte', 'dce'])('as %s', (role) => {
  /** A link with N2 = 2, whose first frame the peer has asked for again twice. */
  async function resentTwice() {
    const rig = openLink({ role });
    rig.send('b0');
    const poll = async (answer) => [...(await rig.after(3000)), ...rig.say(answer)];
    expect([await poll('01 11'), await poll('01 11')]).toEqual(Array(2).fill(['01 11', '01 00 b0']));
    return { ...rig, poll };
  }

  it('resets the link when a frame has been sent again N2 times, though every poll is answered', async () => {
    const { poll, reasons } = await resentTwice();
    expect(await poll('01 11')).toEqual(['01 11', '01 3f']);
    expect(reasons[0].message).toBe('LAPB: the peer did not take a frame that was sent 3 times');
  });

  it('counts the resends that REJ asks for too', async () => {
    const { say } = await resentTwice();
    expect(say('01 09')).toEqual(['01 3f']);
  });

  it('counts afresh after an acknowledgement', async () => {
    const { say, send, poll, events } = await resentTwice();
    send('b1');
    say('01 21');
    expect([await poll('01 31'), await poll('01 31'), events]).toEqual([
      ['01 11', '01 02 b1'],
      ['01 11', '01 02 b1'],
      [],
    ]);
  });

  it('counts afresh after an RNR', async () => {
    const { poll, events } = await resentTwice();
    expect([await poll('01 15'), await poll('01 11'), events]).toEqual([['01 11'], ['01 11', '01 00 b0'], []]);
  });

  it('does not count unanswered polls as resends', async () => {
    const { send, say, after, events } = openLink({ role });
    send('b0');
    for (let round = 0; round < 2; round++) {
      expect([await after(6000), say('01 11')]).toEqual([['01 11', '01 11'], ['01 00 b0']]);
    }
    expect(events).toEqual([]);
  });

  it('takes only a UA with F = 1 as the answer to its SABM or DISC', () => {
    const { link, say } = rawLink({ role });
    const stateAfter = (frame) => say(frame) && link.state;
    link.carrierUp();
    expect([stateAfter('01 63'), stateAfter('01 73')]).toEqual(['connecting', 'connected']);
    link.close();
    expect([stateAfter('01 63'), stateAfter('01 73')]).toEqual(['disconnecting', 'off']);
  });
});
