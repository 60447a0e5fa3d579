import type { AttributeTable } from './attribute';
import { NETWORK_NAMES, NETWORK_SYNONYMS } from './shared-attributes';

/** A subdevice's own attributes. */
export const SUBDEVICE_ATTRIBUTES = {
  protocol: {
    kind: 'choice',
    choices: ['PTP', 'ITI', 'NAM', 'QLLC'],
    about: 'Required. Applications can open only PTP and ITI subdevices',
  },
  devtype: {
    kind: 'pair',
    min: 0,
    max: 63,
    about: 'Device type and subtype. PTP (9,0); ITI (6,0), or (6,1), (6,2), (6,4) for a 6510, 6520, 6530',
  },
  recsize: { kind: 'integer', min: 0, max: 4095, unit: 'bytes', default: 256, about: 'Reported, but limits nothing' },
  port: { kind: 'integer', min: 0, max: 9999, default: 0, about: 'The subaddress that incoming calls must name' },
  appendport: { kind: 'switch', default: true, about: 'Add the port to the calling address, where NETID does so' },
  destaddr: { kind: 'digits', most: 15, about: 'The address that CONTROL 17 calls, with the remote port at its end' },
  remotenet: {
    kind: 'choice',
    choices: NETWORK_NAMES,
    synonyms: NETWORK_SYNONYMS,
    about: "Where outgoing calls put the remote port. By default the line's NETID",
  },
  pvc: { kind: 'integer', min: 0, max: 4095, about: 'A channel in PVCRANGE. Without one the subdevice is an SVC' },
  acceptchg: { kind: 'switch', default: false, about: 'Take reverse-charge calls' },
  reversechg: { kind: 'switch', default: false, about: 'Ask for reverse charging' },
  pricall: { kind: 'switch', default: false, about: 'DATAPAC priority calls. No effect' },
  negotiate: {
    kind: 'choices',
    choices: ['PKTSIZE', 'L3WINDOW', 'THRUPUT'],
    synonyms: { PACKETSIZE: 'PKTSIZE' },
    default: [],
    about: 'What calls negotiate',
  },
  thruput: {
    kind: 'pair',
    min: 0,
    max: 12,
    default: [0, 0],
    about: "Throughput class of calls received and of calls placed: 3 to 12, or 0 for the line's",
  },
  cud: { kind: 'hex', most: 32, about: 'Call user data. Under ITI at most 24 digits, which follow the protocol id' },
  localaddrext: { kind: 'hex', most: 40, aliases: ['localnsap'], about: 'The address extension that calls must bear' },
  localaddrexttype: {
    kind: 'integer',
    min: 0,
    max: 3,
    default: 0,
    aliases: ['localnsaptype'],
    about: '0 for a full NSAP address, 2 for one that is not OSI',
  },
  remoteaddrext: { kind: 'hex', most: 40, aliases: ['remotensap'], about: 'The address extension to call' },
  remoteaddrexttype: {
    kind: 'integer',
    min: 0,
    max: 3,
    default: 0,
    aliases: ['remotensaptype'],
    about: 'As LOCALADDREXTTYPE',
  },
  parity: { kind: 'choice', choices: ['NONE', 'EVEN', 'ODD'], default: 'NONE', about: 'ITI: in conversation mode' },
  nullfill: { kind: 'switch', default: false, about: 'ITI: NUL in mode sequences, for old terminals' },
  page6520blksize: { kind: 'integer', min: 0, max: 8000, unit: 'bytes', default: 256, about: 'ITI: size of a block' },
  rexmittimeout: {
    kind: 'integer',
    min: 1,
    max: 32767,
    unit: 's',
    default: 20,
    about: "ITI: wait for the terminal's reply in page mode",
  },
  autodelete: { kind: 'switch', default: false, about: 'PTP: delete the subdevice at its last close' },
} as const satisfies AttributeTable;

/** The device type of each protocol, and its subtypes with the default first. */
export const DEVICE_TYPES = {
  PTP: { type: 9, subtypes: [0] },
  ITI: { type: 6, subtypes: [0, 1, 2, 4] },
  QLLC: { type: 58, subtypes: [20] },
  NAM: { type: 63, subtypes: [0] },
} as const;
