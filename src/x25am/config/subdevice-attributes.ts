import { NETWORK_NAMES, NETWORK_SYNONYMS } from '../basics/networks';
import type { AttributeTable } from './attribute';

/** A subdevice's own attributes. */
export const SUBDEVICE_ATTRIBUTES = {
  /** Required. Applications can open only PTP and ITI subdevices. */
  protocol: { kind: 'choice', choices: ['PTP', 'ITI', 'NAM', 'QLLC'] },
  /** Device type and subtype. PTP (9,0); ITI (6,0), or (6,1), (6,2), (6,4) for a 6510, 6520, 6530. */
  devtype: { kind: 'pair', min: 0, max: 63 },
  /** Reported, but limits nothing. */
  recsize: { kind: 'integer', min: 0, max: 4095, unit: 'bytes', default: 256 },
  /** The subaddress that incoming calls must name. */
  port: { kind: 'integer', min: 0, max: 9999, default: 0 },
  /** Add the port to the calling address, where NETID does so. */
  appendport: { kind: 'switch', default: true },
  /** The address that CONTROL 17 calls, with the remote port at its end. */
  destaddr: { kind: 'digits', most: 15 },
  /** Where outgoing calls put the remote port. By default the line's NETID. */
  remotenet: { kind: 'choice', choices: NETWORK_NAMES, synonyms: NETWORK_SYNONYMS },
  /** A channel in PVCRANGE. Without one the subdevice is an SVC. */
  pvc: { kind: 'integer', min: 0, max: 4095 },
  /** Take reverse-charge calls. */
  acceptchg: { kind: 'switch', default: false },
  /** Ask for reverse charging. */
  reversechg: { kind: 'switch', default: false },
  /** Ask DATAPAC for priority calls. */
  pricall: { kind: 'switch', default: false },
  /** What calls negotiate. */
  negotiate: {
    kind: 'choices',
    choices: ['PKTSIZE', 'L3WINDOW', 'THRUPUT'],
    synonyms: { PACKETSIZE: 'PKTSIZE' },
    default: [],
  },
  /** Throughput class of calls received and of calls placed: 3 to 12, or 0 for the line's. */
  thruput: { kind: 'pair', min: 0, max: 12, default: [0, 0] },
  /** Call user data. Under ITI at most 24 digits, which follow the protocol id. */
  cud: { kind: 'hex', most: 32 },
  /** The address extension that calls must bear. */
  localaddrext: { kind: 'hex', most: 40, aliases: ['localnsap'] },
  /** 0 for a full NSAP address, 2 for one that is not OSI. */
  localaddrexttype: { kind: 'integer', min: 0, max: 3, default: 0, aliases: ['localnsaptype'] },
  /** The address extension to call. */
  remoteaddrext: { kind: 'hex', most: 40, aliases: ['remotensap'] },
  /** As LOCALADDREXTTYPE. */
  remoteaddrexttype: { kind: 'integer', min: 0, max: 3, default: 0, aliases: ['remotensaptype'] },
  /** ITI: in conversation mode. */
  parity: { kind: 'choice', choices: ['NONE', 'EVEN', 'ODD'], default: 'NONE' },
  /** ITI: NUL in mode sequences, for old terminals. */
  nullfill: { kind: 'switch', default: false },
  /** ITI: block size. By default the line's. */
  page6520blksize: { kind: 'integer', min: 0, max: 8000, unit: 'bytes', default: 256 },
  /** ITI: wait for the terminal's reply in page mode. */
  rexmittimeout: { kind: 'integer', min: 1, max: 32767, unit: 's', default: 20 },
  /** PTP: delete the subdevice at its last close. */
  autodelete: { kind: 'switch', default: false },
} as const satisfies AttributeTable;

/** The device type of each protocol, and its subtypes with the default first. */
export const DEVICE_TYPES = {
  PTP: { type: 9, subtypes: [0] },
  ITI: { type: 6, subtypes: [0, 1, 2, 4] },
  QLLC: { type: 58, subtypes: [20] },
  NAM: { type: 63, subtypes: [0] },
} as const;
