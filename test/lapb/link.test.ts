import { describe, expect, it } from 'vitest';
import { fill, octet } from '../support/raw-peer';
import { openLink, rawLink } from './rig';

describe.each(['dte', 'dce'])('as %s', (role) => {
  const open = (options) => openLink({ role, ...options });

  describe('set-up and disconnection', () => {
    it('LAPB-8 repeats SABM N2 times, T1 apart, reports failure, and goes on trying', async () => {
      const { link, take, after, say, events, reasons } = rawLink({ role });
      link.carrierUp();
      expect([take(), await after(2999), await after(1), await after(3000)]).toEqual([
        ['01 3f'],
        [],
        ['01 3f'],
        ['01 3f'],
      ]);
      expect([await after(3000), events]).toEqual([[], ['failed']]);
      expect(reasons[0]).toMatchObject({ code: 'X25_TIMEOUT', message: expect.stringContaining('LAPB') });
      expect(await after(3000)).toEqual(['01 3f']);
      say('01 73');
      expect(events).toEqual(['failed', 'up']);
    });

    it.each([
      ['LAPB-3 both ends have one role', '01 3f', new RegExp(`both ends.*${role}`, 'i')],
      ['the modulos differ', '03 7f', /SABME.*modulo 8/],
      ['LAPB-6 the peer refuses', '01 1f', /DM/],
    ])('says why the link does not open when %s', async (_name, frame, hint) => {
      const { link, say, after, events, reasons } = rawLink({ role });
      link.carrierUp();
      say(frame);
      await after(9000);
      expect(events).toEqual(['failed']);
      expect(reasons[0].message).toMatch(hint);
    });

    it('FIELD-12 opens the link itself when it has waited for the peer in vain', async () => {
      const { link, take, after } = rawLink({ role, waitsForPeer: true });
      link.carrierUp();
      expect([take(), await after(3000)]).toEqual([[], ['01 3f']]);
    });

    it('LAPB-6 answers a crossing SABM with UA, and comes up once', () => {
      const { link, take, say, events } = rawLink({ role });
      link.carrierUp();
      expect([take(), say('03 3f'), say('01 73'), events]).toEqual([['01 3f'], ['03 73'], [], ['up']]);
    });

    it('LAPB-6 LAPB-8 zeroes V(S) and V(R) on SABM, drops what waited, and tells the packet layer', () => {
      const { say, send, events, packets } = open({ k: 1 });
      say('03 00 a1');
      expect(send('b1', 'b2')).toEqual(['01 20 b1']);
      expect([say('03 3f'), events]).toEqual([['03 73'], ['down', 'up']]);
      expect([send('b3'), say('03 20 a2'), packets]).toEqual([['01 00 b3'], ['03 21'], ['a1', 'a2']]);
    });

    it("opens the link again one T1 after the peer's DISC", async () => {
      const { say, after, events } = open();
      expect([say('03 53'), events, await after(2999), await after(1)]).toEqual([['03 73'], ['down'], [], ['01 3f']]);
    });

    it('repeats its DISC N2 times, and then is off with no timer', async () => {
      const { link, take, after, clock } = open();
      link.close();
      link.close();
      expect([take(), await after(60_000)]).toEqual([['01 53'], ['01 53', '01 53']]);
      expect([link.state, clock.pending]).toEqual(['off', 0]);
    });

    it('sends no DISC on a link that never opened, and nothing at all once off', () => {
      const { link, take, send, clock } = rawLink({ role });
      link.carrierUp();
      take();
      link.close();
      link.reset(new Error('late'));
      link.setBusy(true);
      expect([send('aa'), link.state, link.waiting, link.isFlushed, clock.pending]).toEqual([[], 'off', 0, true, 0]);
    });

    it('can reset by DISC, which it repeats until it is answered', async () => {
      const { say, after, events } = open({ resetsWithDisc: true });
      expect(say('01 0f')).toEqual(['01 53']);
      expect(await after(12_000)).toEqual(['01 53', '01 53', '01 53', '01 53']);
      expect([say('01 73'), say('01 73'), events]).toEqual([['01 3f'], [], ['down', 'up']]);
    });

    it('stops every timer when the carrier goes, and starts afresh when it returns', () => {
      const { link, say, send, take, clock, reasons } = open({ t2: 100 });
      send('b1');
      say('03 00 a1');
      const reason = new Error('unplugged');
      link.carrierDown(reason);
      expect([clock.pending, reasons]).toEqual([0, [reason]]);
      link.carrierUp();
      expect([take(), say('01 73'), send('b2')]).toEqual([['01 3f'], [], ['01 00 b2']]);
    });
  });

  describe('information transfer', () => {
    it('LAPB-9 leaves at most k frames unacknowledged', () => {
      const { say, send, link } = open({ k: 2 });
      expect([send('b0', 'b1', 'b2', 'b3'), link.waiting]).toEqual([['01 00 b0', '01 02 b1'], 2]);
      expect([say('01 21'), say('03 60 a0')]).toEqual([['01 04 b2'], ['01 26 b3']]);
      expect([link.isFlushed, say('01 81'), link.isFlushed]).toEqual([false, [], true]);
    });

    it.each([8, 128])('LAPB-4 numbers frames round modulo %i', (modulo) => {
      const { say, send, packets } = open({ modulo });
      const i = (ns, nr) => (modulo === 8 ? octet((nr << 5) | (ns << 1)) : `${octet(ns << 1)} ${octet(nr << 1)}`);
      const rr = (nr) => (modulo === 8 ? octet((nr << 5) | 1) : `01 ${octet(nr << 1)}`);
      for (let count = 0; count < 300; count++) {
        const [n, next] = [count % modulo, (count + 1) % modulo];
        expect(send('bb')).toEqual([`01 ${i(n, n)} bb`]);
        expect(say(`03 ${i(n, next)} aa`)).toEqual([`03 ${rr(next)}`]);
      }
      expect(packets).toHaveLength(300);
    });

    it('LAPB-7 draws one REJ for a gap, answers polls meanwhile, and rejects the next gap too', () => {
      const { say, packets } = open();
      expect([say('03 02 a1'), say('03 04 a2'), say('03 16 a3')]).toEqual([['03 09'], [], ['03 11']]);
      expect([say('03 00 a0'), say('03 14 a2'), packets]).toEqual([['03 21'], ['03 39'], ['a0']]);
    });

    it('LAPB-7 counts the N(R) of an I frame that is out of sequence', () => {
      const { say, send } = open({ k: 1 });
      send('b0', 'b1');
      expect(say('03 22 a1')).toEqual(['03 09', '01 02 b1']);
    });

    it('LAPB-7 repeats from the N(R) of a REJ', () => {
      const { say, send, link } = open();
      send('b0', 'b1', 'b2');
      expect([say('01 29'), link.stats.retransmitted]).toEqual([['01 02 b1', '01 04 b2'], 2]);
    });

    it('LAPB-8 polls when T1 runs out, and resumes from the N(R) of the final answer alone', async () => {
      const { say, send, after } = open();
      send('b0', 'b1', 'b2');
      expect([await after(2999), await after(1), send('b3')]).toEqual([[], ['01 11'], []]);
      expect([say('01 21'), say('03 31')]).toEqual([[], ['03 11']]);
      expect(say('01 51')).toEqual(['01 04 b2', '01 06 b3']);
    });

    it('LAPB-8 starts T1 afresh for an acknowledgement, and not for other traffic', async () => {
      const { say, send, after } = open();
      send('b0', 'b1');
      await after(2000);
      say('01 21');
      await after(2000);
      say('01 21', '03 20 a0');
      send('b2');
      expect([await after(999), await after(1)]).toEqual([[], ['01 31']]);
    });

    it('LAPB-8 resets the link after N2 polls, and reports it down if that fails too', async () => {
      const { send, after, events } = open();
      send('b0');
      expect([await after(8999), events]).toEqual([['01 11', '01 11'], []]);
      expect([await after(1), events]).toEqual([['01 3f'], ['down']]);
      expect([await after(9000), events]).toEqual([
        ['01 3f', '01 3f'],
        ['down', 'failed'],
      ]);
    });

    it('holds I frames for RNR, and polls for as long as the busy peer answers', async () => {
      const { say, send, after, events } = open();
      expect([say('01 05'), send('b0')]).toEqual([[], []]);
      for (let polls = 0; polls < 10; polls++) expect([await after(3000), say('01 15')]).toEqual([['01 11'], []]);
      expect([say('01 01'), events]).toEqual([['01 00 b0'], []]);
    });

    it('says RNR while busy, and asks again for what it dropped', () => {
      const { link, say, take, packets } = open();
      link.setBusy(true);
      link.setBusy(true);
      expect([take(), say('03 10 a0'), say('03 11'), packets]).toEqual([['03 05'], ['03 15'], ['03 15'], []]);
      link.setBusy(false);
      expect([take(), say('03 00 a0'), packets]).toEqual([['03 09'], ['03 21'], ['a0']]);
      link.setBusy(true);
      link.setBusy(false);
      expect(take()).toEqual(['03 25', '03 21']);
    });

    it('resets a link on which both ends stay busy', async () => {
      const { link, say, after } = open();
      link.setBusy(true);
      say('01 05');
      for (let polls = 0; polls < 2; polls++) expect([await after(3000), say('01 15')]).toEqual([['01 15'], []]);
      expect(await after(3000)).toEqual(['01 3f']);
    });

    it('LAPB-9 delays an acknowledgement by T2, unless an I frame carries it or k are owed', async () => {
      const { say, send, after } = open({ t2: 500, k: 3 });
      expect([say('03 00 a0'), await after(300), say('03 02 a1')]).toEqual([[], [], []]);
      expect([await after(199), await after(1)]).toEqual([[], ['03 41']]);
      expect([say('03 04 a2'), send('b0'), await after(1000)]).toEqual([[], ['01 60 b0'], []]);
      expect(say('03 26 a3', '03 28 a4', '03 2a a5')).toEqual(['03 c1']);
    });

    it('LAPB-9 polls a link that has been idle for T3, and resets it when nobody answers', async () => {
      const { say, after } = open({ t3: 15_000 });
      expect([await after(14_999), await after(1), say('01 11')]).toEqual([[], ['01 11'], []]);
      expect(await after(14_999)).toEqual([]);
      expect(await after(9001)).toEqual(['01 11', '01 11', '01 11', '01 3f']);
    });

    it('holds no timer on an idle link without T3', () => {
      const { say, send, clock } = open();
      send('b0');
      say('01 21');
      expect(clock.pending).toBe(0);
    });
  });

  describe('frame rejection', () => {
    it.each([
      ['a bad N(R) in a response', 8, '01 21', '03 87 21 10 08'],
      ['a bad N(R) in a poll', 8, '03 30 aa', '03 97 30 00 08'],
      ['an information field over N1', 8, `03 00 ${fill(9)}`, '03 87 00 00 04'],
      ['information in an RR', 8, '03 01 aa', '03 87 01 00 03'],
      ['information in a DISC', 8, '03 53 aa', '03 97 53 00 03'],
      ['an undefined S frame', 8, '03 0d', '03 87 0d 00 01'],
      ['an I frame sent as a response', 8, '01 00 aa', '03 87 00 10 01'],
      ['a bad N(R)', 128, '01 01 02', '03 87 01 02 00 01 08'],
      ['an information field over N1', 128, `03 00 01 ${fill(9)}`, '03 97 00 01 00 00 04'],
      ['information in a DISC', 128, '03 43 aa', '03 87 43 00 00 00 03'],
    ])('LAPB-5 rejects %s (modulo %i)', (_name, modulo, frame, frmr) => {
      const { say, events, packets } = open({ modulo });
      expect([say(frame), events, packets]).toEqual([[frmr], ['down'], []]);
    });

    it('LAPB-9 takes an information field of exactly N1', () => {
      expect(open().say(`03 00 ${fill(8)}`)).toEqual(['03 21']);
    });

    it('LAPB-8 takes no I frame after its FRMR, repeats it N2 times, and then resets the link itself', async () => {
      const { say, after, packets } = open();
      const frmr = '03 87 21 10 08';
      expect([say('01 21'), say('03 00 a0'), packets]).toEqual([[frmr], [frmr], []]);
      expect(await after(9000)).toEqual([frmr, frmr, '01 3f']);
    });

    it('closes with DISC after its FRMR', () => {
      const { say, link, take } = open();
      say('01 21');
      link.close();
      expect(take()).toEqual(['01 53']);
    });
  });
});
