import type { AttributeTable } from './attribute';

export const NETWORK_NAMES = [
  'X25',
  'X25NP',
  'X25SA',
  'X25UD',
  'X25XA',
  'DATANET',
  'DATAPAC',
  'DATEX-P',
  'DDN',
  'DDXP',
  'PSS',
  'TELENET',
  'TRANSPAC',
  'TYMNET',
  'UNINET',
] as const;

export const NETWORK_SYNONYMS = { DATEXP: 'DATEX-P', 'DDX-P': 'DDXP' } as const;

export type NetworkName = (typeof NETWORK_NAMES)[number];

/** In the order of SETPARAM 33's values. */
export const CUG_TYPES = ['BASIC', 'EXT', 'BASICOA', 'EXTOA'] as const;

export type CugType = (typeof CUG_TYPES)[number];

/** Attributes of both lines and subdevices. The subdevice's value wins. */
export const SHARED_ATTRIBUTES = {
  cug: { kind: 'integer', min: 0, max: 9999, about: 'Closed user group of outgoing calls' },
  cugtype: {
    kind: 'choice',
    choices: CUG_TYPES,
    about: 'Format of the group, with OA for outgoing access. By default EXT for a group above 99, else BASIC',
  },
  bcug: { kind: 'integer', min: 0, max: 9999, about: 'Bilateral closed user group, sent if there is no CUG' },
  rpoa: { kind: 'list', min: 0, max: 9999, most: 7, about: 'Transit networks (DNICs) of outgoing calls, in order' },
  transitdelay: { kind: 'time', min: 0, max: 6553, about: 'Transit delay that outgoing calls ask for' },
  nui: { kind: 'text', most: 32, about: 'Network user identification of outgoing calls' },
  ddnprec: { kind: 'integer', min: 0, max: 3, about: 'DDN precedence. No effect' },
  ddnservice: { kind: 'choice', choices: ['BASIC', 'STANDARD'], default: 'BASIC', about: 'DDN service. No effect' },
  cpadparms: {
    kind: 'pairs',
    min: 0,
    max: 255,
    most: 63,
    about: 'ITI: X.3 parameters and values for conversation mode, in place of the built-in profile',
  },
  bpadparms: { kind: 'pairs', min: 0, max: 255, most: 63, about: 'ITI: the same for page mode' },
} as const satisfies AttributeTable;
