import { CUG_TYPES } from '../basics/setparam-values';
import type { AttributeTable } from './attribute';

/** Attributes of both lines and subdevices. The subdevice's value wins. */
export const SHARED_ATTRIBUTES = {
  /** Closed user group of outgoing calls. */
  cug: { kind: 'integer', min: 0, max: 9999 },
  /** Format of the group, with OA for outgoing access. By default EXT for a group above 99, else BASIC. */
  cugtype: { kind: 'choice', choices: CUG_TYPES },
  /** Bilateral closed user group, sent if there is no CUG. */
  bcug: { kind: 'integer', min: 0, max: 9999 },
  /** Transit networks (DNICs) of outgoing calls, in order. */
  rpoa: { kind: 'list', min: 0, max: 9999, most: 7 },
  /** Transit delay that outgoing calls ask for. */
  transitdelay: { kind: 'time', min: 0, max: 6553 },
  /** Network user identification of outgoing calls. */
  nui: { kind: 'text', most: 32 },
  /** DDN precedence. No effect. */
  ddnprec: { kind: 'integer', min: 0, max: 3 },
  /** DDN service. No effect. */
  ddnservice: { kind: 'choice', choices: ['BASIC', 'STANDARD'], default: 'BASIC' },
  /** ITI: X.3 parameters and values for conversation mode, in place of the built-in profile. */
  cpadparms: { kind: 'pairs', min: 0, max: 255, most: 63 },
  /** ITI: the same for page mode. */
  bpadparms: { kind: 'pairs', min: 0, max: 255, most: 63 },
} as const satisfies AttributeTable;
