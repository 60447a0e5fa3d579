/** Every packet in every state, written from X.25 annex C and not from the engine's tables. */
import { describe, expect, it } from 'vitest';
import { octet } from '../support/raw-peer';
import { engine, table } from './rig';

/** What follows the channel number: in modulo 8, and in modulo 128 where that differs. */
const PACKETS = {
  call: ['0b 00 00'],
  accepted: ['0f'],
  clear: ['13 00 00'],
  clearConf: ['17'],
  data: ['00 41', '00 00 41'],
  rr: ['01', '01 00'],
  rnr: ['05', '05 00'],
  rej: ['09', '09 00'],
  int: ['23 00'],
  intConf: ['27'],
  reset: ['1b 00 00'],
  resetConf: ['1f'],
  restart: ['fb 00 00'],
  restartConf: ['ff'],
  reg: ['f3 00 00'],
  regConf: ['f7 00 00 00 00'],
  diag: ['f1 24'],
  short: [''],
  unknown: ['33'],
};

/*
 * cN: Clear with diagnostic N. rN: Reset. N/M: as DTE / as DCE. CC, RC: a confirmation. A dot: nothing is sent.
 * >state: the next state, where it does not follow from the answer.
 */
const SWITCHED = table(`
packet      ready      calling   called    collision open  resetSent resetReceived clearSent clearFailed
call        .>called   .>collision c22/21  c24       c23   c23       c23           .         .
accepted    c20        .>open    c22/21    .>open/c24 c23  c23       c23           .         .
clear       CC>ready   CC>ready  CC>ready  CC>ready  CC>ready CC>ready CC>ready    .>ready   .>ready
clearConf   c20        c21/22    c22/21    c24       c23   c23       c23           .>ready   .>ready
data        c20        c21/22    c22/21    c24       .     .         r29/28        .         .
rr          c20        c21/22    c22/21    c24       .     .         r29/28        .         .
rnr         c20        c21/22    c22/21    c24       .     .         r29/28        .         .
rej         c20        c21/22    c22/21    c24       r37   .         r29/28        .         .
int         c20        c21/22    c22/21    c24       .     .         r29/28        .         .
intConf     c20        c21/22    c22/21    c24       r43   .         r29/28        .         .
reset       c20        c21/22    c22/21    c24       RC    .>open    .             .         .
resetConf   c20        c21/22    c22/21    c24       r27   .>open    r29/28        .         .
restart     c41        c41       c41       c41       r41   .         r41           .         .
restartConf c41        c41       c41       c41       r41   .         r41           .         .
reg         c41        c41       c41       c41       r41   .         r41           .         .
regConf     c41        c41       c41       c41       r41   .         r41           .         .
diag        .          .         .         .         .     .         .             .         .
short       c38        c38       c38       c38       r38   .         r38           .         .
unknown     c33        c33       c33       c33       r33   .         r33           .         .
`);

const PERMANENT = table(`
packet      open resetSent resetReceived resetFailed
call        r35  .         r35           .
accepted    r35  .         r35           .
clear       r35  .         r35           .
clearConf   r35  .         r35           .
data        .    .         r29/28        .
rr          .    .         r29/28        .
rnr         .    .         r29/28        .
rej         r37  .         r29/28        .
int         .    .         r29/28        .
intConf     r43  .         r29/28        .
reset       RC   .>open    .             RC>open
resetConf   r27  .>open    r29/28        .>open
restart     r41  .         r41           .
restartConf r41  .         r41           .
reg         r41  .         r41           .
regConf     r41  .         r41           .
diag        .    .         .             .
short       r38  .         r38           .
unknown     r33  .         r33           .
`);

const ENDS = [
  ['dte', 8],
  ['dte', 128],
  ['dce', 8],
  ['dce', 128],
];

describe.each(ENDS)('as %s, modulo %i', (role, modulo) => {
  const gfi = modulo === 8 ? '10' : '20';
  const packet = (name, channel) => `${gfi} ${octet(channel)} ${PACKETS[name].at(modulo === 8 ? 0 : -1)}`.trim();
  const byRole = (dte, dce) => (role === 'dte' ? dte : dce);

  async function inState(state, channel) {
    const policy = {
      confirmsResets: state === 'resetReceived' ? 'onRequest' : 'atOnce',
      unconfirmedClear: 'outOfOrder',
      unconfirmedPvcReset: 'outOfOrder',
    };
    const rig = engine({ role, modulo, policy });
    const hear = (name) => rig.say(packet(name, channel));
    const circuit = () => rig.manager.circuits.get(channel);
    if (state === 'called') hear('call');
    else if (state !== 'ready' && channel === 1) {
      rig.manager.call({ called: '1' }, {});
      if (state !== 'calling') hear(state === 'collision' ? 'call' : 'accepted');
    }
    if (state === 'resetReceived') hear('reset');
    if (state === 'resetSent' || state === 'resetFailed') circuit().reset();
    if (state === 'clearSent' || state === 'clearFailed') circuit().clear();
    if (state.endsWith('Failed')) await rig.clock.advance(360_000);
    rig.take();
    const current = () => (circuit()?.state ?? 'ready').replace(/Won|Lost/, '');
    expect(current()).toBe(state);
    return { hear, current };
  }

  function expected(cell, state, channel) {
    const [dte, other] = cell.split('/');
    const dce = /^\d+$/.test(other) ? dte[0] + other : (other ?? dte);
    const [answer, next = state] = byRole(dte, dce).split('>');
    const head = `${gfi} ${octet(channel)}`;
    const diagnostic = octet(Number(answer.slice(1)));
    if (answer[0] === 'c') return { sent: [`${head} 13 ${byRole('00', '13')} ${diagnostic}`], next: 'clearSent' };
    if (answer[0] === 'r') return { sent: [`${head} 1b ${byRole('00', '05')} ${diagnostic}`], next: 'resetSent' };
    return { sent: { CC: [`${head} 17`], RC: [`${head} 1f`], '.': [] }[answer], next };
  }

  describe.each([
    ['a switched channel', SWITCHED, 1],
    ['a PVC', PERMANENT, 2],
  ])('X25-16 X25-20 %s', (_kind, [[, ...states], ...rows], channel) => {
    it.each(states)('answers every packet in the state %s', async (state) => {
      const [got, wanted] = [{}, {}];
      for (const [name, ...cells] of rows) {
        const { hear, current } = await inState(state, channel);
        got[name] = { sent: hear(name), next: current() };
        wanted[name] = expected(cells[states.indexOf(state)], state, channel);
      }
      expect(Object.keys(got)).toEqual(Object.keys(PACKETS));
      expect(got).toEqual(wanted);
    });
  });

  describe('the restart states', () => {
    const confirmation = [`${gfi} 00 ff`];
    const wrongState = [`${gfi} 00 fb ${byRole('00', '01')} 11`];
    const interfaceIn = (state) => {
      const policy = { restart: state === 'awaitingRestart' ? 'await' : 'send' };
      const rig = engine({ role, modulo, policy, up: state === 'ready' });
      if (state !== 'ready' && state !== 'down') rig.manager.linkUp();
      rig.take();
      return rig;
    };

    it.each([
      ['down', 'restart', [], 'down'],
      ['down', 'restartConf', [], 'down'],
      ['awaitingRestart', 'restart', confirmation, 'ready'],
      ['awaitingRestart', 'restartConf', wrongState, 'restartSent'],
      ['restartSent', 'restart', [], 'ready'],
      ['restartSent', 'restartConf', [], 'ready'],
      ['ready', 'restart', confirmation, 'ready'],
      ['ready', 'restartConf', wrongState, 'restartSent'],
    ])('X25-16 %s takes %s', (state, name, sent, next) => {
      const { say, manager } = interfaceIn(state);
      expect([say(packet(name, 0)), manager.state]).toEqual([sent, next]);
    });

    it.each(['down', 'awaitingRestart', 'restartSent'])('%s discards every other packet', (state) => {
      const { say, manager, told } = interfaceIn(state);
      for (const name of Object.keys(PACKETS)) {
        const channels = name.startsWith('restart') ? [1, 2, 9] : [0, 1, 2, 9];
        for (const channel of channels) expect(say(packet(name, channel)), `${name} on ${channel}`).toEqual([]);
      }
      expect([manager.state, told, manager.circuits.size]).toEqual([state, [], 1]);
    });

    it('X25-1 X25-20 on channel 0 or an unassigned one, a packet draws Diagnostic 36 from a DCE, and nothing from a DTE', () => {
      const { say, manager } = interfaceIn('ready');
      for (const name of Object.keys(PACKETS)) {
        for (const channel of name.startsWith('restart') ? [9] : [0, 9]) {
          const bad = packet(name, channel);
          const answer = role === 'dce' && name !== 'diag' ? [`${gfi} 00 f1 24 ${bad.slice(0, 8)}`] : [];
          expect(say(bad), bad).toEqual(answer);
        }
      }
      expect([manager.state, manager.circuits.size]).toEqual(['ready', 1]);
    });

    it.each([
      ['fb', '26'],
      ['fb 00 00 00', '27'],
    ])('a malformed Restart on a ready line (%s) disturbs no call', (body, diagnostic) => {
      const { say, manager } = interfaceIn('ready');
      const circuit = manager.call({ called: '1' }, {});
      say(packet('accepted', 1));
      expect(say(`${gfi} 00 ${body}`)).toEqual(byRole([], [`${gfi} 00 f1 ${diagnostic} ${gfi} 00 fb`]));
      expect(circuit.state).toBe('open');
    });

    it('a malformed Restart does not complete ours', () => {
      const { say, manager } = interfaceIn('restartSent');
      say(`${gfi} 00 fb`);
      expect(manager.state).toBe('restartSent');
    });
  });
});
