/** Every frame in every state, written from X.25 2.4.4 to 2.4.7 and not from the engine's table. */
import { describe, expect, it } from 'vitest';
import { table } from '../circuits/rig';
import { rawLink } from './rig';

/**
 * In modulo 8, and in modulo 128 where that differs. A name that ends in P or F has that bit set. The numbers suit a
 * link on which one I frame has gone each way.
 */
const FRAMES = {
  sabmP: ['03 3f', '03 7f'],
  sabm: ['03 2f', '03 6f'],
  otherModeP: ['03 7f', '03 3f'],
  discP: ['03 53'],
  disc: ['03 43'],
  uaF: ['01 73'],
  dmF: ['01 1f'],
  dm: ['01 0f'],
  frmr: ['01 87 00 00 01', '01 87 00 00 00 00 01'],
  i: ['03 22 aa', '03 02 02 aa'],
  iP: ['03 32 aa', '03 02 03 aa'],
  rrP: ['03 31', '03 01 03'],
  rnrP: ['03 35', '03 05 03'],
  rejP: ['03 39', '03 09 03'],
  rrCommand: ['03 21', '03 01 02'],
  rr: ['01 21', '01 01 02'],
  rnr: ['01 25', '01 05 02'],
  rej: ['01 29', '01 09 02'],
  rrF: ['01 31', '01 01 03'],
  undefinedP: ['03 f3'],
  undefined: ['01 e3'],
  foreign: ['07 3f'],
  short: ['03'],
};

const ANSWERS = {
  UA: ['03 63'],
  UAF: ['03 73'],
  DM: ['03 0f'],
  DMF: ['03 1f'],
  SABM: ['01 3f', '01 7f'],
  RR1F: ['03 31', '03 01 03'],
  RR2: ['03 41', '03 01 04'],
  RR2F: ['03 51', '03 01 05'],
  WF: ['03 97 f3 22 01', '03 97 f3 00 02 02 01'],
  W: ['03 87 e3 32 01', '03 87 e3 00 02 03 01'],
  AGAIN: ['03 87 e3 32 01', '03 87 e3 00 02 03 01'],
  AGAINF: ['03 97 e3 32 01', '03 97 e3 00 02 03 01'],
};

const [[, ...STATES], ...ROWS] = table(`
frame      off disconnected    connecting    connected        rejecting        disconnecting
sabmP      .   UAF>connected   UAF>connected UAF              UAF>connected    DMF
sabm       .   UA>connected    UA>connected  UA               UA>connected     DM
otherModeP .   DMF             DMF           DMF>disconnected DMF>disconnected DMF
discP      .   DMF             DMF           UAF>disconnected UAF>disconnected UAF
disc       .   DM              DM            UA>disconnected  UA>disconnected  UA
uaF        .   .               .>connected   SABM>connecting  .                .>off
dmF        .   .               .             SABM>connecting  SABM>connecting  .>off
dm         .   SABM>connecting .             SABM>connecting  SABM>connecting  .
frmr       .   .               .             SABM>connecting  SABM>connecting  .
i          .   .               .             RR2              AGAIN            .
iP         .   DMF             .             RR2F             AGAINF           .
rrP        .   DMF             .             RR1F             AGAINF           .
rnrP       .   DMF             .             RR1F             AGAINF           .
rejP       .   DMF             .             RR1F             AGAINF           .
rrCommand  .   .               .             .                AGAIN            .
rr         .   .               .             .                .                .
rnr        .   .               .             .                .                .
rej        .   .               .             .                .                .
rrF        .   .               .             .                .                .
undefinedP .   DMF             .             WF>rejecting     AGAINF           .
undefined  .   .               .             W>rejecting      .                .
foreign    .   .               .             .                .                .
short      .   .               .             .                .                .
`);

describe.each([
  ['dte', 8],
  ['dte', 128],
  ['dce', 8],
  ['dce', 128],
])('as %s, modulo %i', (role, modulo) => {
  const pick = (forms) => forms.at(modulo === 8 ? 0 : -1);

  function inState(state) {
    const rig = rawLink({ role, modulo });
    if (state !== 'off') rig.link.carrierUp();
    if (state !== 'off' && state !== 'connecting') {
      rig.say('01 73');
      rig.send('bb');
      rig.say(pick(['03 20 aa', '03 00 02 aa']));
    }
    if (state === 'disconnected') rig.say('03 53');
    if (state === 'rejecting') rig.say('01 e3');
    if (state === 'disconnecting') rig.link.close();
    rig.take();
    expect(rig.link.state).toBe(state);
    return rig;
  }

  it.each(STATES)('LAPB-3 LAPB-4 LAPB-6 answers every frame in the state %s', (state) => {
    const [got, wanted] = [{}, {}];
    for (const [name, ...cells] of ROWS) {
      const { say, link } = inState(state);
      got[name] = { sent: say(pick(FRAMES[name])), next: link.state };
      const [answer, next = state] = cells[STATES.indexOf(state)].split('>');
      wanted[name] = { sent: answer === '.' ? [] : [pick(ANSWERS[answer])], next };
    }
    expect(Object.keys(got)).toEqual(Object.keys(FRAMES));
    expect(got).toEqual(wanted);
  });
});
