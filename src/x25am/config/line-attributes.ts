import { NETWORK_NAMES, NETWORK_SYNONYMS } from '../basics/networks';
import type { AttributeTable } from './attribute';

/** A line's own attributes and modifiers. */
export const LINE_ATTRIBUTES = {
  /** Most subdevices and channels. */
  circuits: { kind: 'integer', min: 1, max: 510, default: 32, modifier: true },
  /** The role that the line plays. */
  framemode: { kind: 'choice', choices: ['DTE', 'DCE'], default: 'DTE' },
  /** k: most unacknowledged I-frames. */
  l2window: { kind: 'integer', min: 1, max: 7, default: 4, modifier: true },
  /** T1: wait for a frame to be acknowledged. */
  t1timeout: { kind: 'time', min: 0, max: 32767, default: 300, aliases: ['l2timeout'] },
  /** N2: resends of a frame. */
  retries: { kind: 'integer', min: 0, max: 255, default: 10, aliases: ['l2retries'] },
  /** T3: silence before an RR frame probes the peer. 0 is never. */
  idletimeout: { kind: 'time', min: 0, max: 32767, default: 1500, aliases: ['l2idletimeout'] },
  /** Reset the link with DISC, not with SABM. */
  l2disc: { kind: 'switch', default: false, modifier: true },
  /** Default packet size, and the largest that a call may ask for. */
  packetsize: { kind: 'choice', choices: [16, 32, 64, 128, 256, 512, 1024, 2048, 4096], default: 128, modifier: true },
  /** Packet numbering. */
  l3mod: { kind: 'choice', choices: [8, 128], default: 8 },
  /** Default packet window: at most 7 in modulo 8. */
  l3window: { kind: 'integer', min: 1, max: 15, default: 2 },
  /** Throughput class of data received. It limits incoming calls only if given. */
  l3recvthruput: { kind: 'integer', min: 3, max: 12, default: 4, modifier: true },
  /** The same for data sent. */
  l3sendthruput: { kind: 'integer', min: 3, max: 12, default: 4, modifier: true },
  /** Send an RR for each packet read, not each full window. */
  l3immediaterr: { kind: 'switch', default: false },
  /** Extended call and clear packets, which fast select needs. */
  extformat: { kind: 'switch', default: false },
  /** Edition of X.25: 63 or 109 bytes of facilities, 1 or 32 bytes in an interrupt. */
  x25v: { kind: 'choice', choices: [1980, 1984], default: 1984, modifier: true },
  /** The network's conventions for ports and addresses. */
  netid: { kind: 'choice', choices: NETWORK_NAMES, synonyms: NETWORK_SYNONYMS, default: 'X25XA' },
  /** The line's network address. */
  srcaddr: { kind: 'digits', most: 15, default: '' },
  /** Send no calling address. */
  nullsrcaddr: { kind: 'switch', default: false },
  /** The directions in which calls are allowed. */
  calls: {
    kind: 'choice',
    choices: ['TWOWAY', 'INCOMING', 'OUTGOING', 'NONE'],
    synonyms: {
      TWOWAYCALLS: 'TWOWAY',
      'TWO-WAY': 'TWOWAY',
      INCOMINGCALLS: 'INCOMING',
      NOOUTGOINGCALLS: 'INCOMING',
      OUTGOINGCALLS: 'OUTGOING',
      NOINCOMINGCALLS: 'OUTGOING',
      NOCALLS: 'NONE',
    },
    default: 'TWOWAY',
  },
  /** Channels for PVCs, from 1 (from 0 under TRANSPAC). */
  pvcrange: { kind: 'range', min: 0, max: 4095 },
  /** Channels for calls, above the PVCs. By default the rest of CIRCUITS. */
  svcrange: { kind: 'range', min: 1, max: 4095 },
  /** PTP calls that have no call user data of their own carry four zero bytes. */
  calluserdata: { kind: 'switch', default: true, modifier: true },
  /** Largest read or write, the MCW not counted. */
  maxiosize: { kind: 'integer', min: 1, max: 32767, unit: 'bytes', default: 4096, modifier: true },
  /** Wait for the carrier. 0 is for ever. */
  dsrtimeout: { kind: 'time', min: 0, max: 32767, default: 2000, aliases: ['dsrtimer'] },
  /** Size of each sample of line quality. */
  threshold: { kind: 'integer', min: 1, max: 32767, unit: 'frames', default: 500, aliases: ['linequalitythreshold'] },
  /** No effect. */
  interface: { kind: 'choice', choices: ['RS232', 'RS422', 'V25'], default: 'RS232' },
  /** No effect. */
  characterset: { kind: 'choice', choices: ['ASCII', 'EBCDIC'] },
  /** No effect. */
  clockmode: { kind: 'choice', choices: ['DTE', 'DCE'] },
  /** No effect. */
  clockspeed: { kind: 'speed' },
  /** ITI: the subdevices' default. */
  page6520blksize: { kind: 'integer', min: 0, max: 8000, unit: 'bytes', default: 256, modifier: true },
  /** ITI: zero the parity bit of input. */
  stripparity: { kind: 'switch', default: false, modifier: true },
  /** ITI: check the parity of input. */
  paritychk: { kind: 'switch', default: false, modifier: true },
  /** DCE: Restart timer. */
  t10: { kind: 'integer', min: 5, max: 360, unit: 's', default: 60, modifier: true },
  /** DCE: Call timer. */
  t11: { kind: 'integer', min: 5, max: 360, unit: 's', default: 180, modifier: true },
  /** DCE: Reset timer. */
  t12: { kind: 'integer', min: 5, max: 360, unit: 's', default: 60, modifier: true },
  /** DCE: Clear timer. */
  t13: { kind: 'integer', min: 5, max: 360, unit: 's', default: 60, modifier: true },
  /** DTE: Restart timer. */
  t20: { kind: 'integer', min: 5, max: 360, unit: 's', default: 180, modifier: true },
  /** DTE: Call timer. */
  t21: { kind: 'integer', min: 5, max: 360, unit: 's', default: 200, modifier: true },
  /** DTE: Reset timer. */
  t22: { kind: 'integer', min: 5, max: 360, unit: 's', default: 180, modifier: true },
  /** DTE: Clear timer. */
  t23: { kind: 'integer', min: 5, max: 360, unit: 's', default: 180, modifier: true },
  /** DCE: resends of a Restart. */
  r10: { kind: 'integer', min: 0, max: 15, default: 1, modifier: true },
  /** No effect: a Call is never resent. */
  r11: { kind: 'integer', min: 0, max: 15, default: 0, modifier: true },
  /** DCE: resends of a Reset. */
  r12: { kind: 'integer', min: 0, max: 15, default: 1, modifier: true },
  /** DCE: resends of a Clear. */
  r13: { kind: 'integer', min: 0, max: 15, default: 1, modifier: true },
  /** DTE: resends of a Restart. */
  r20: { kind: 'integer', min: 0, max: 15, default: 1, modifier: true },
  /** No effect: a Call is never resent. */
  r21: { kind: 'integer', min: 0, max: 15, default: 0, modifier: true },
  /** DTE: resends of a Reset. */
  r22: { kind: 'integer', min: 0, max: 15, default: 1, modifier: true },
  /** DTE: resends of a Clear. */
  r23: { kind: 'integer', min: 0, max: 15, default: 1, modifier: true },
} as const satisfies AttributeTable;

/** Modifiers for hardware, or known by name only. They take any value, or none, and have no effect. */
export const IGNORED_MODIFIERS = [
  'autoload',
  'disablepvcoutoforder',
  'drtimeout',
  'emsforclear',
  'emsforfrmr',
  'enablecalledaddrext',
  'enablepvcoutoforder',
  'extendedpoolpages',
  'fifo',
  'idlecmdrr',
  'idleresprr',
  'l2downline',
  'l2iframerecovery',
  'noautoload',
  'noemsforclear',
  'nol2downline',
  'noreportdirect',
  'poolpages',
  'reportdirect',
  'syncs',
  'type',
  'unsolf',
] as const;

/** Switches that stand for another attribute: its name, its value for ON, and its value for OFF. */
export const FLAG_MODIFIERS = {
  dte: ['framemode', 'DTE', 'DCE'],
  dce: ['framemode', 'DCE', 'DTE'],
  l2nodisc: ['l2disc', false, true],
  l3mod8: ['l3mod', 8, 128],
  l3mod128: ['l3mod', 128, 8],
  noextformat: ['extformat', false, true],
  nocalluserdata: ['calluserdata', false, true],
  nostripparity: ['stripparity', false, true],
  twowaycalls: ['calls', 'TWOWAY', 'NONE'],
  nocalls: ['calls', 'NONE', 'TWOWAY'],
  callingaddr: ['nullsrcaddr', false, true],
  sendcallingaddr: ['nullsrcaddr', false, true],
  ascii: ['characterset', 'ASCII', 'EBCDIC'],
  ebcdic: ['characterset', 'EBCDIC', 'ASCII'],
  dteclock: ['clockmode', 'DTE', 'DCE'],
  dceclock: ['clockmode', 'DCE', 'DTE'],
} as const;

/** Modifiers written without a value, that allow or bar one direction of calls and leave the other as it is. */
export const DIRECTION_MODIFIERS = {
  incomingcalls: ['INCOMING', true],
  noincomingcalls: ['INCOMING', false],
  outgoingcalls: ['OUTGOING', true],
  nooutgoingcalls: ['OUTGOING', false],
} as const;
