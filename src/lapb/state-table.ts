/** What each frame does to a LAPB link in each state (X.25 2.4.4 to 2.4.7). */
import type { FrameType } from '../codec/frame-types';

export type LinkState =
  /** No carrier, or closed by us. */
  | 'off'
  /** The disconnected phase. We try to open the link when T1 runs out. */
  | 'disconnected'
  /** Our SABM or SABME awaits its UA. */
  | 'connecting'
  /** Information transfer, timer recovery included. */
  | 'connected'
  /** Our FRMR awaits a reset by the peer. */
  | 'rejecting'
  /** Our DISC awaits its UA. */
  | 'disconnecting';

export type Received =
  /** SABM or SABME, whichever fits our modulo. */
  | 'setMode'
  /** The one that does not. */
  | 'wrongMode'
  | 'disc'
  /** UA with F = 1, which answers a command. */
  | 'ua'
  /** UA with F = 0, which answers nothing: our commands all have P = 1 (X.25 2.4.3). */
  | 'uaStray'
  /** DM with F = 1, which answers a command. */
  | 'dmFinal'
  /** DM with F = 0, which invites us to open the link. */
  | 'dmInvitation'
  | 'frmr'
  /** An I or S frame. */
  | 'numbered'
  /** A control field that is undefined, or not for that address; or an information field where none may be. */
  | 'invalid';

export type Action =
  | 'ignore'
  /** Answer UA, and enter information transfer afresh. */
  | 'accept'
  /** Enter information transfer: our SABM was answered. */
  | 'established'
  | 'transfer'
  /** Send SABM. */
  | 'connect'
  /** Give up the link as it is, and set it up again. */
  | 'reset'
  /** A UA that may only repeat the one that opened the link. */
  | 'resetUnlessRepeated'
  | 'answerUa'
  | 'answerDm'
  /** Answer DM, if the frame is a command with P = 1. */
  | 'answerPollWithDm'
  /** Answer UA, and enter the disconnected phase. */
  | 'acceptDisc'
  /** Answer DM, and enter the disconnected phase. */
  | 'refuseMode'
  /** The peer has refused our SABM. It is repeated when T1 runs out. */
  | 'refused'
  /** Our DISC was answered. */
  | 'disconnected'
  | 'reject'
  /** Repeat the FRMR, if the frame is a command. */
  | 'rejectAgain';

export const ON_RECEIVE: Record<Exclude<LinkState, 'off'>, Record<Received, Action>> = {
  disconnected: {
    setMode: 'accept',
    wrongMode: 'answerDm',
    disc: 'answerDm',
    ua: 'ignore',
    uaStray: 'ignore',
    dmFinal: 'ignore',
    dmInvitation: 'connect',
    frmr: 'ignore',
    numbered: 'answerPollWithDm',
    invalid: 'answerPollWithDm',
  },
  connecting: {
    // The same command has crossed ours. X.25 2.4.4.5.1 lets us go on as soon as our UA has left.
    setMode: 'accept',
    wrongMode: 'answerDm',
    disc: 'answerDm',
    ua: 'established',
    uaStray: 'ignore',
    dmFinal: 'refused',
    dmInvitation: 'ignore',
    frmr: 'ignore',
    numbered: 'ignore',
    invalid: 'ignore',
  },
  connected: {
    setMode: 'accept',
    wrongMode: 'refuseMode',
    disc: 'acceptDisc',
    ua: 'resetUnlessRepeated',
    uaStray: 'resetUnlessRepeated',
    dmFinal: 'reset',
    dmInvitation: 'reset',
    frmr: 'reset',
    numbered: 'transfer',
    invalid: 'reject',
  },
  rejecting: {
    setMode: 'accept',
    wrongMode: 'refuseMode',
    disc: 'acceptDisc',
    ua: 'ignore',
    uaStray: 'ignore',
    dmFinal: 'reset',
    dmInvitation: 'reset',
    frmr: 'reset',
    numbered: 'rejectAgain',
    invalid: 'rejectAgain',
  },
  disconnecting: {
    setMode: 'answerDm',
    wrongMode: 'answerDm',
    disc: 'answerUa',
    ua: 'disconnected',
    uaStray: 'ignore',
    dmFinal: 'disconnected',
    dmInvitation: 'ignore',
    frmr: 'ignore',
    numbered: 'ignore',
    invalid: 'ignore',
  },
};

/** Which address each frame may bear (X.25 table 5). */
export const FRAME_KIND: Record<FrameType, 'command' | 'response' | 'either'> = {
  i: 'command',
  rr: 'either',
  rnr: 'either',
  rej: 'either',
  sabm: 'command',
  sabme: 'command',
  disc: 'command',
  ua: 'response',
  dm: 'response',
  frmr: 'response',
};
