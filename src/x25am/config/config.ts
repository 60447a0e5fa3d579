/** A line's and a subdevice's whole configuration, and the rules that hold between attributes. */
import type { Transport } from '../../transport/contract';
import { ScfError } from '../basics/errors';
import { type NetworkName, networkOf } from '../basics/networks';
import type { CugType } from '../basics/setparam-values';
import type { ConfigOf, OptionsOf, Pair } from './attribute';
import { badValue, type Given, withDefaults } from './changes';
import type { DIRECTION_MODIFIERS, FLAG_MODIFIERS, IGNORED_MODIFIERS, LINE_ATTRIBUTES } from './line-attributes';
import type { SHARED_ATTRIBUTES } from './shared-attributes';
import { DEVICE_TYPES, type SUBDEVICE_ATTRIBUTES } from './subdevice-attributes';

type LineTable = typeof LINE_ATTRIBUTES & typeof SHARED_ATTRIBUTES;
type SubdeviceTable = typeof SUBDEVICE_ATTRIBUTES & typeof SHARED_ATTRIBUTES;

export type ProtocolName = keyof typeof DEVICE_TYPES;

/** What `addLine` takes: a transport, and SCF's attributes and modifiers in lower case and in SCF's units. */
export type LineAttributes = OptionsOf<LineTable> & {
  [Flag in keyof typeof FLAG_MODIFIERS | keyof typeof DIRECTION_MODIFIERS]?: boolean;
} & { [Name in (typeof IGNORED_MODIFIERS)[number]]?: unknown } & {
  /** What carries the line, such as `network.attach(address)`, an end of `memoryPair()` or an `XotTransport`. */
  transport: Transport;
  /** Sets both `l3recvthruput` and `l3sendthruput`. */
  thruput?: number;
};

/** What `addSubdevice` takes: SCF's attributes in lower case and in SCF's units. */
export type SubdeviceAttributes = OptionsOf<SubdeviceTable> & {
  /** `'PTP'` for any X.25 peer, or `'ITI'` for a terminal behind a PAD. */
  protocol: ProtocolName | Lowercase<ProtocolName>;
  /** Takes these out of `negotiate`. */
  nonegotiate?: OptionsOf<SubdeviceTable>['negotiate'] | true;
};

/** Every attribute of a line, with the defaults filled in. */
export type LineConfig = ConfigOf<LineTable> & { readonly cugtype: CugType };

/** Every attribute of a subdevice, with the defaults filled in. A shared one that is unset falls back on the line's. */
export type SubdeviceConfig = ConfigOf<SubdeviceTable> & {
  readonly protocol: ProtocolName;
  readonly devtype: Pair;
  readonly remotenet: NetworkName;
  readonly cugtype: CugType;
};

export function lineConfig(name: string, given: Given): LineConfig {
  // Each value has been checked against the table that the type comes from.
  const config = withDefaults('line', given) as ConfigOf<LineTable>;
  const { circuits, l3window, pvcrange } = config;
  if (config.l3mod === 8 && l3window > 7) throw badValue(name, 'l3window', l3window, 'from 1 to 7 with l3mod 8');
  if (pvcrange?.[0] === 0 && config.netid !== 'TRANSPAC') {
    throw badValue(name, 'pvcrange', pvcrange, 'within 1 to 4095 unless netid is TRANSPAC');
  }
  const pvcs = sizeOf(pvcrange);
  if (pvcs > circuits) throw badValue(name, 'pvcrange', pvcrange, `at most ${circuits} channels, as circuits says`);
  const firstFree = (pvcrange?.[1] ?? 0) + 1;
  const lastFree = Math.min(firstFree + circuits - pvcs - 1, 4095);
  const svcrange = config.svcrange ?? (firstFree <= lastFree ? ([firstFree, lastFree] as const) : undefined);
  if (svcrange && svcrange[0] < firstFree) {
    throw badValue(name, 'svcrange', svcrange, `wholly above pvcrange, from ${firstFree}`);
  }
  if (pvcs + sizeOf(svcrange) > circuits) {
    throw badValue(name, 'svcrange', svcrange, `at most ${circuits - pvcs} channels, as circuits is ${circuits}`);
  }
  return { ...config, svcrange, cugtype: cugTypeOf(name, config) };
}

export function subdeviceConfig(name: string, given: Given, line: LineConfig): SubdeviceConfig {
  // As above.
  const config = withDefaults('subdevice', {
    page6520blksize: line.page6520blksize,
    ...given,
  }) as ConfigOf<SubdeviceTable>;
  const { protocol, pvc, thruput, cud = '', remotenet = line.netid } = config;
  if (!protocol) throw new ScfError('MISSING_ITEM', `${name}: protocol is required: one of PTP, ITI, NAM, QLLC`);
  const { type, subtypes } = DEVICE_TYPES[protocol];
  const devtype = config.devtype ?? [type, subtypes[0]];
  // ITI takes a terminal that it does not know for a plain one.
  if (devtype[0] !== type || (protocol !== 'ITI' && devtype[1] !== subtypes[0])) {
    throw badValue(
      name,
      'devtype',
      devtype,
      `${subtypes.map((each) => `(${type},${each})`).join(', ')} for ${protocol}`,
    );
  }
  const [low, high] = line.pvcrange ?? [1, 0];
  if (pvc !== undefined && (pvc < low || pvc > high)) {
    const range = line.pvcrange ? `${low} to ${high}` : 'which is not set';
    throw badValue(name, 'pvc', pvc, `within the line's pvcrange, ${range}`);
  }
  if (!thruput.every(isThroughputSetting)) throw badValue(name, 'thruput', thruput, 'a pair of 0 or 3 to 12');
  const most = protocol === 'ITI' ? 24 : 32;
  if (cud.length % 2 === 1 || cud.length > most) {
    throw badValue(name, 'cud', cud, `an even number of hexadecimal digits, at most ${most} for ${protocol}`);
  }
  if (cud && networkOf(remotenet).port === 'userData') {
    throw badValue(name, 'cud', cud, `absent, since ${remotenet} puts the port in the call user data`);
  }
  if (networkOf(line.netid).port === 'userData' && config.port > 99) {
    throw badValue(name, 'port', config.port, `from 0 to 99, since ${line.netid} puts it in the call user data`);
  }
  return { ...config, protocol, devtype, remotenet, cugtype: cugTypeOf(name, config) };
}

/** A class, or 0 for the line's. */
export function isThroughputSetting(value: number): boolean {
  return value === 0 || (value >= 3 && value <= 12);
}

export function sizeOf(range: Pair | undefined): number {
  return range ? range[1] - range[0] + 1 : 0;
}

function cugTypeOf(name: string, { cug = 0, cugtype }: ConfigOf<typeof SHARED_ATTRIBUTES>): CugType {
  if (cug <= 99) return cugtype ?? 'BASIC';
  if (cugtype?.startsWith('BASIC')) throw badValue(name, 'cugtype', cugtype, `EXT or EXTOA, since cug is ${cug}`);
  return cugtype ?? 'EXT';
}
