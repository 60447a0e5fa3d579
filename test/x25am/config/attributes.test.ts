import { describe, expect, test } from 'vitest';
import { ScfError, X25AM } from 'x25am';
import { applyChanges, attributesOf } from '../../../src/x25am/config/changes';
import { lineConfig, subdeviceConfig } from '../../../src/x25am/config/config';
import { errorOf, Peer, rig } from '../harness';

const line = (attributes = {}) => lineConfig('$L', applyChanges('line', '$L', {}, attributes));
const su = (attributes = {}, of = {}) =>
  subdeviceConfig('$L.#A', applyChanges('subdevice', '$L.#A', {}, { protocol: 'PTP', ...attributes }), line(of));

function add(ofLine = {}, ofSubdevice = {}) {
  const am = new X25AM();
  am.addLine('$L', { transport: new Peer(), ...ofLine });
  am.addSubdevice('$L.#A', { protocol: 'PTP', ...ofSubdevice });
  return am;
}

/** The rule, the attribute, its default, values that it takes, and values that it refuses. */
type Row = [string, string, unknown, unknown[], unknown[]];
const between = (rule: string, name: string, usual: unknown, min: number, max: number): Row => [
  rule,
  name,
  usual,
  [min, max],
  [min - 1, max + 1, min + 0.5, `${min}`, Number.NaN],
];
const flag = (rule: string, name: string, usual = false): Row => [rule, name, usual, [true, false], [1, 'yes']];
const NETWORKS = 'X25 X25NP X25SA X25UD X25XA DATANET DATAPAC DATEX-P DDN DDXP PSS TELENET TRANSPAC UNINET TYMNET';
const pairs = (count: number) => Array(count).fill([1, 255]);

const SHARED: Row[] = [
  between('CFG-50', 'cug', undefined, 0, 9999),
  ['CFG-51', 'cugtype', 'BASIC', ['BASIC', 'BASICOA', 'EXT', 'EXTOA'], ['OA', 1]],
  between('CFG-52', 'bcug', undefined, 0, 9999),
  ['CFG-53', 'rpoa', undefined, [[0], Array(7).fill(9999)], [[10000], Array(8).fill(1), ['x']]],
  between('CFG-54', 'transitdelay', undefined, 0, 6553),
  between('CFG-55', 'ddnprec', undefined, 0, 3),
  ['CFG-56', 'ddnservice', 'BASIC', ['BASIC', 'STANDARD'], ['BEST']],
  ['CFG-57', 'cpadparms', undefined, [[], pairs(63)], [pairs(64), [[1, 256]], [1, 2, 3]]],
  ['CFG-58', 'bpadparms', undefined, [[], pairs(63)], [pairs(64), [[1]]]],
  ['NUI', 'nui', undefined, ['N'.repeat(32)], ['N'.repeat(33), 'é', 1]],
];

const OF_LINES: Row[] = [
  between('CFG-10', 'circuits', 32, 1, 510),
  ['CFG-11', 'framemode', 'DTE', ['DTE', 'DCE'], ['DSE']],
  between('CFG-12 LG-17', 'l2window', 4, 1, 7),
  between('CFG-13', 't1timeout', 300, 0, 32767),
  between('CFG-14', 'retries', 10, 0, 255),
  between('CFG-15', 'idletimeout', 1500, 0, 32767),
  flag('CFG-16', 'l2disc'),
  ['CFG-17 CG-1', 'packetsize', 128, [16, 4096], [8, 100, 8192]],
  ['CFG-18', 'l3mod', 8, [8, 128], [16, 32768]],
  between('CFG-19 CG-4', 'l3window', 2, 1, 7),
  between('CFG-20 CFG-40', 'l3recvthruput', 4, 3, 12),
  between('CFG-20', 'l3sendthruput', 4, 3, 12),
  flag('CFG-21', 'l3immediaterr'),
  flag('CFG-22 CG-1', 'extformat'),
  ['CFG-23 CG-1', 'x25v', 1984, [1980, 1984], [1988]],
  ['CFG-24 CFG-41', 'netid', 'X25XA', NETWORKS.split(' '), ['X75', 'constructor']],
  ['CFG-25 CG-1', 'srcaddr', '', ['', '0'.repeat(15)], ['0'.repeat(16), '12a', '1 2', 3110]],
  flag('CG-1', 'nullsrcaddr'),
  ['CFG-26', 'calls', 'TWOWAY', ['TWOWAY', 'INCOMING', 'OUTGOING', 'NONE'], ['SOME']],
  [
    'CFG-27 CFG-43',
    'pvcrange',
    undefined,
    [
      [1, 1],
      [4095, 4095],
    ],
    [[0, 1], [2, 1], [4095, 4096], 1, [1, 2, 3]],
  ],
  [
    'CFG-28 CFG-43',
    'svcrange',
    [1, 32],
    [
      [1, 1],
      [4095, 4095],
    ],
    [
      [0, 1],
      [2, 1],
      [4095, 4096],
    ],
  ],
  flag('CFG-29', 'calluserdata', true),
  between('CFG-30 CG-1', 'maxiosize', 4096, 1, 32767),
  between('CFG-31', 'dsrtimeout', 2000, 0, 32767),
  between('CFG-32 CG-1', 'threshold', 500, 1, 32767),
  ['CFG-33', 'interface', 'RS232', ['RS232', 'RS422', 'V25'], ['USB']],
  ['No effect:', 'characterset', undefined, ['ASCII', 'EBCDIC'], ['UTF8']],
  ['No effect:', 'clockmode', undefined, ['DTE', 'DCE'], ['BOTH']],
  ['No effect:', 'clockspeed', undefined, ['CLOCK600', 'CLOCK115200'], ['CLOCK', 0, 'FAST']],
  between('CFG-87', 'page6520blksize', 256, 0, 8000),
  flag('CFG-34', 'stripparity'),
  flag('CFG-35', 'paritychk'),
  ...Object.entries({ t10: 60, t11: 180, t12: 60, t13: 60, t20: 180, t21: 200, t22: 180, t23: 180 }).map(
    ([name, usual]) => between('CFG-46', name, usual, 5, 360),
  ),
  ...Object.entries({ r10: 1, r11: 0, r12: 1, r13: 1, r20: 1, r21: 0, r22: 1, r23: 1 }).map(([name, usual]) =>
    between('CFG-46', name, usual, 0, 15),
  ),
  ...SHARED,
];

const OF_SUBDEVICES: Row[] = [
  ['CFG-70 LINE-3', 'protocol', 'PTP', ['ITI', 'PTP', 'NAM', 'QLLC'], ['TCP']],
  ['CFG-71 CG-4', 'devtype', [9, 0], [[9, 0]], [[6, 0], [9, 1], 9]],
  between('CFG-72', 'recsize', 256, 0, 4095),
  between('CFG-73 PORT-2 PORT-3', 'port', 0, 0, 9999),
  flag('RG-8', 'appendport', true),
  ['CFG-74', 'destaddr', undefined, ['9'.repeat(15)], ['9'.repeat(16), '+1']],
  ['CFG-75', 'remotenet', 'X25XA', NETWORKS.split(' '), ['X75']],
  ['CFG-76', 'pvc', undefined, [], [0, 1, 4096]],
  flag('CFG-77', 'acceptchg'),
  flag('CFG-78', 'reversechg'),
  flag('CFG-79', 'pricall'),
  ['CFG-80', 'negotiate', [], [['PKTSIZE', 'L3WINDOW', 'THRUPUT']], [['WINDOW'], true]],
  [
    'CFG-81 CG-3',
    'thruput',
    [0, 0],
    [
      [3, 12],
      [0, 3],
    ],
    [[2, 0], [0, 13], 4],
  ],
  ['CFG-82', 'cud', undefined, ['C0'.repeat(16)], ['C0'.repeat(17), 'ABC', 'XY']],
  ['CFG-83', 'localaddrext', undefined, ['A'.repeat(40)], ['A'.repeat(41), 'G']],
  ['CFG-83', 'remoteaddrext', undefined, ['A'.repeat(40)], ['A'.repeat(41), 'G']],
  between('CFG-84', 'localaddrexttype', 0, 0, 3),
  between('CFG-84', 'remoteaddrexttype', 0, 0, 3),
  ['CFG-85', 'parity', 'NONE', ['EVEN', 'ODD', 'NONE'], ['MARK']],
  flag('CFG-86', 'nullfill'),
  between('CFG-87', 'page6520blksize', 256, 0, 8000),
  between('CFG-88', 'rexmittimeout', 20, 1, 32767),
  flag('CFG-89', 'autodelete'),
  ...SHARED,
];

describe.each([
  ['line', OF_LINES, line, (given: object) => add(given)],
  ['subdevice', OF_SUBDEVICES, su, (given: object) => add({}, given)],
] as const)('attributes of a %s', (kind, rows, configOf, addWith) => {
  test.each(rows)('%s %s has its default and its range, and is refused by name', (_, name, usual, good, bad) => {
    expect(configOf()[name]).toEqual(usual);
    for (const value of good) expect(configOf({ [name]: value })[name]).toEqual(value);
    for (const value of bad) expect(() => addWith({ [name]: value })).toThrow(new RegExp(`: ${name} must be .*, got `));
  });

  test('every one has a row here', () => {
    expect(rows.map(([, name]) => name).sort()).toEqual(Object.keys(attributesOf(kind)).sort());
  });

  test('an unknown one is refused by name', () => {
    expect(() => addWith({ windo: 3 })).toThrow(ScfError);
    expect(() => addWith({ windo: 3 })).toThrow(/unknown attribute "windo" \(given 3\)/);
  });
});

test.each([
  ['CFG-11', { dce: true }, { framemode: 'DCE' }],
  [
    'CFG-13 CFG-14 CFG-15',
    { l2timeout: 1, l2retries: 2, l2idletimeout: 3 },
    { t1timeout: 1, retries: 2, idletimeout: 3 },
  ],
  ['CFG-18 CFG-19', { l3mod128: true, l3window: 15 }, { l3mod: 128, l3window: 15 }],
  ['CFG-29', { nocalluserdata: true }, { calluserdata: false }],
  ['CG-1', { netid: 'datexp' }, { netid: 'DATEX-P' }],
  ['CG-1', { netid: 'DDX-P', packetSize: 64, extformat: 'ON' }, { netid: 'DDXP', packetsize: 64, extformat: true }],
  ['CFG-42', { nocalls: true }, { calls: 'NONE' }],
  ['CFG-42', { noincomingcalls: true }, { calls: 'OUTGOING' }],
  ['CFG-42', { nooutgoingcalls: true }, { calls: 'INCOMING' }],
  ['CFG-42', { noincomingcalls: true, nooutgoingcalls: true }, { calls: 'NONE' }],
  ['CFG-42', { nocalls: true, outgoingcalls: true }, { calls: 'OUTGOING' }],
  ['CFG-42', { calls: 'OUTGOING', incomingcalls: true }, { calls: 'TWOWAY' }],
  ['CFG-28 CG-4', { circuits: 10, pvcrange: [5, 8] }, { svcrange: [9, 14] }],
  ['CFG-28 CG-4', { circuits: 4, pvcrange: [5, 8] }, { svcrange: undefined }],
  ['CFG-59', { cug: 100 }, { cugtype: 'EXT' }],
])('%s a line given %j has %j', (_, given, config) => {
  expect(line(given)).toMatchObject(config);
});

test('CFG-36 CFG-37 CFG-47 CG-1 hardware modifiers are accepted, and change nothing', () => {
  const names =
    `SYNCS L2IFRAMERECOVERY AUTOLOAD NOAUTOLOAD DISABLEPVCOUTOFORDER ENABLEPVCOUTOFORDER DRTIMEOUT EMSFORCLEAR
    NOEMSFORCLEAR ENABLECALLEDADDREXT EXTENDEDPOOLPAGES POOLPAGES FIFO IDLECMDRR IDLERESPRR L2DOWNLINE NOL2DOWNLINE
    REPORTDIRECT NOREPORTDIRECT TYPE UNSOLF`.split(/\s+/);
  expect(line(Object.fromEntries(names.map((name) => [name, 1])))).toEqual(line());
});

test.each([
  ['CFG-75', {}, { remotenet: 'PSS' }],
  ['CFG-80', { negotiate: ['pktsize', 'THRUPUT'], nonegotiate: ['THRUPUT'] }, { negotiate: ['PKTSIZE'] }],
  ['CFG-82', { cud: Uint8Array.of(0xc0, 1), rpoa: ['0310'] }, { cud: 'C001', rpoa: [310] }],
  ['CFG-90', { protocol: 'ITI' }, { devtype: [6, 0] }],
  ['CFG-90', { protocol: 'ITI', devtype: [6, 4] }, { devtype: [6, 4] }],
  ['CFG-90 QLLC-2', { protocol: 'QLLC' }, { devtype: [58, 20] }],
  ['CFG-90 NAM-2', { protocol: 'NAM' }, { devtype: [63, 0] }],
])('%s on a PSS line, a subdevice given %j has %j', (_, given, config) => {
  expect(su(given, { netid: 'PSS' })).toMatchObject(config);
});

test.each([
  ['CFG-19', { l3mod: 128, l3window: 16 }, {}, /l3window must be an integer from 1 to 15/],
  ['CFG-44', { pvcrange: [3, 4], svcrange: [4, 5] }, {}, /svcrange must be wholly above pvcrange/],
  ['CFG-44', { pvcrange: [3, 4], svcrange: [1, 2] }, {}, /svcrange must be wholly above pvcrange/],
  ['CFG-45', { pvcrange: [1, 33] }, {}, /pvcrange must be at most 32 channels/],
  ['CFG-45', { pvcrange: [1, 2], svcrange: [3, 33] }, {}, /svcrange must be at most 30 channels, as circuits is 32/],
  ['CFG-59', { cug: 100, cugtype: 'BASICOA' }, {}, /cugtype must be EXT or EXTOA/],
  ['CFG-13', { t1timeout: 1, l2timeout: 2 }, {}, /t1timeout and l2timeout both set t1timeout/],
  ['CFG-76', { pvcrange: [1, 2] }, { pvc: 3 }, /pvc must be within the line's pvcrange, 1 to 2/],
  ['CFG-82', {}, { protocol: 'ITI', cud: '00'.repeat(13) }, /at most 24 for ITI/],
  ['CUD-15', {}, { remotenet: 'UNINET', cud: '00' }, /UNINET puts the port in the call user data/],
  ['PORT-2', { netid: 'DDXP' }, { port: 100 }, /port must be from 0 to 99/],
  ['CFG-70', {}, { protocol: undefined }, /protocol is required/],
  ['CFG-91', {}, { protocol: 'NAM', associateline: '$E' }, /unknown attribute "associateline"/],
  ['D-10', { transport: undefined }, {}, /transport is required/],
])('%s %j with %j is refused', (_, ofLine, ofSubdevice, message) => {
  expect(() => add(ofLine, ofSubdevice)).toThrow(message);
});

test('CFG-1 CFG-2 CG-4 names', () => {
  const am = add({ pvcrange: [1, 1] }, { pvc: 1 });
  const addSubdevice = (name: string, pvc?: number) => () => am.addSubdevice(name, { protocol: 'PTP', pvc });
  am.addLine('$a234567', { transport: new Peer() });
  addSubdevice('$A234567.#b234567')();
  for (const name of ['A', '$', '$1', '$A2345678', '$A-B', '$A.#B']) {
    expect(() => am.addLine(name, { transport: new Peer() })).toThrow(/is not the name of a line/);
  }
  for (const name of ['$L', '$L.B', '$L.#1', '$L.#B2345678']) {
    expect(addSubdevice(name)).toThrow(/is not the name of a subdevice/);
  }
  expect(() => am.addLine('$l', { transport: new Peer() })).toThrow('there is already a line $L');
  expect(addSubdevice('$l.#a')).toThrow('there is already a subdevice $L.#A');
  expect(addSubdevice('$M.#A')).toThrow('there is no line $M');
  for (const name of ['$L.#ZSPI', '$L.#debug']) expect(addSubdevice(name)).toThrow(/reserved/);
  expect(addSubdevice('$L.#B', 1)).toThrow('pvc 1 already belongs to $L.#A');
  expect([am.status('$L').subdevices, am.status('$A234567').subdevices]).toEqual([['$L.#A'], ['$A234567.#B234567']]);
});

test.each(['NAM', 'QLLC'] as const)('LG-21 D-6 NAM-1 a %s subdevice can be added, and not opened', async (protocol) => {
  expect(await errorOf((await rig({ su: { protocol } })).open())).toBe(2);
});
