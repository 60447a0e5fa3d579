import { describe, expect, it } from 'vitest';
import { buildFacilities, decodeFacilities, encodeFacilities, readFacilities } from '../../src/codec';
import {
  facilitiesLength,
  findDteFacility,
  findFacility,
  standardFacilities,
  withFacility,
} from '../../src/codec/facilities';
import { facilityNames } from '../../src/codec/facility-names';
import { facility } from '../support/field-packets';
import { bytes, hex, pattern } from '../support/hex';
import { expectRefusal, thrownBy } from './support';

const list = (wire) => decodeFacilities(bytes(wire));
const built = (values) => hex(encodeFacilities(buildFacilities(values)));
const both = (value) => ({ fromCalled: value, fromCalling: value });

describe('X25-7 parameter lengths', () => {
  it('steps over unknown codes of every class, and over prefixes', () => {
    const wire = '3f 01 7f 01 02 bf 01 02 03 fe 02 01 02 c0 00 ff ff 42 01 02';
    const facilities = [
      facility(0x3f, '01'),
      facility(0x7f, '0102'),
      facility(0xbf, '010203'),
      facility(0xfe, '0102'),
      facility(0xc0, ''),
      { ...facility(0x42, '0102'), prefixes: 2 },
    ];
    expect(list(wire)).toStrictEqual(facilities);
    expect(hex(encodeFacilities(facilities))).toBe(wire);
    expect([facilitiesLength(facilities), facilitiesLength(undefined)]).toEqual([20, 0]);
  });

  it.each(['01', '42 07', '80 01 02', 'c6', 'c6 02 01', 'ff', 'ff ff', 'ff 42 07'])('refuses the cut-off %s', (end) => {
    expect(thrownBy(() => list(`01 00 ${end}`))).toMatchObject({ code: 'X25_MALFORMED', diagnostic: 69, offset: 2 });
  });

  it.each([
    [facility(0x42, '07'), 'the value of facility 0x42 must be of length 2, got 1 bytes'],
    [facility(0xff, ''), 'facility code must be an integer from 0 to 254'],
    [{ code: 0xc6, value: pattern(256) }, '0 to 255 bytes long'],
    [{ code: 1, value: [1] }, 'a Uint8Array'],
    [{ ...facility(1, '00'), prefixes: -1 }, 'facility prefixes must be'],
    [{ code: 1, parameter: bytes('00') }, 'unknown option "parameter"'],
  ])('refuses to encode case %#', (bad, message) => expectRefusal(() => encodeFacilities([bad]), message));
});

describe('X25-8 markers', () => {
  const mixed = list('ff 00 0f ff 43 01 01 02 aa 00 00 42 09 09 0b 00 00 0f 0b 01 00 ff 0a 33');

  it('finds a code only in its own code space', () => {
    expect(standardFacilities(mixed)).toEqual([facility(2, 'aa')]);
    expect(findFacility(mixed, 0x02)).toEqual(facility(2, 'aa'));
    expect(findDteFacility(mixed, 0x0b)).toEqual(facility(0x0b, '01'));
    expect([findFacility(mixed, 0x42), findFacility(mixed, 0x43)]).toEqual([undefined, undefined]);
    expect([findDteFacility(mixed, 0x0a), findDteFacility(mixed, 0x02)]).toEqual([undefined, undefined]);
    expect(readFacilities(mixed)).toEqual({ throughput: both(9600), expeditedData: true });
  });

  it('takes an absent field as an empty one', () => {
    expect(standardFacilities(undefined)).toEqual([]);
    expect(readFacilities(undefined)).toStrictEqual({});
    expect(withFacility(undefined, 1, bytes('80'))).toEqual([facility(1, '80')]);
  });

  it.each([
    ['42 07 07 01 80', '08 08', '42 08 08 01 80'],
    ['01 80 42 07 07 04 01 42 09 09', '08 08', '01 80 42 08 08 04 01'],
    ['01 80 00 00 42 07 07', '08 08', '01 80 42 08 08 00 00 42 07 07'],
    ['42 07 07 ff 42 07 07 00 00 42 07 07', undefined, 'ff 42 07 07 00 00 42 07 07'],
  ])('changes only the standard packet size of %s', (before, value, after) => {
    const original = list(before);
    expect(hex(encodeFacilities(withFacility(original, 0x42, value && bytes(value))))).toBe(after);
    expect(original).toEqual(list(before));
  });

  it('names each facility by its code space', () => {
    expect(facilityNames(list('42 07 07 3f 00 ff 01 00 00 00 42 07 07 00 0f 0b 01 01 00 00 ff 00 07'))).toEqual([
      'packet size',
      'unknown facility 0x3F',
      'extended facility 0x01',
      "marker: calling network's facilities",
      'private facility 0x42',
      'marker: DTE facilities',
      'expedited data negotiation',
      'unknown facility 0x01',
      "marker: called network's facilities",
      'marker 0x07',
    ]);
  });
});

describe('X25-9 facilities by name', () => {
  it.each([
    ['01 01', { reverseCharging: true }],
    ['01 80', { fastSelect: true }],
    ['01 c1', { reverseCharging: true, fastSelect: 'restricted' }],
    ['02 a7', { throughput: { fromCalled: 9600, fromCalling: 1200 } }],
    ['03 07', { closedUserGroup: 7 }],
    ['47 01 00', { closedUserGroup: 100 }],
    ['09 99', { closedUserGroupOutgoing: 99 }],
    ['48 12 34', { closedUserGroupOutgoing: 1234 }],
    ['41 00 12', { bilateralClosedUserGroup: 12 }],
    ['04 01', { chargingInformation: true }],
    ['c1 04 00 01 02 03', { callDuration: bytes('00 01 02 03') }],
    ['c2 02 00 09', { segmentCount: bytes('00 09') }],
    ['c5 01 24', { monetaryUnit: bytes('24') }],
    ['08 07', { calledAddressModified: 7 }],
    ['42 04 0c', { packetSize: { fromCalled: 16, fromCalling: 4096 } }],
    ['43 01 7f', { window: { fromCalled: 1, fromCalling: 127 } }],
    ['44 31 10', { rpoa: ['3110'] }],
    ['c4 04 31 10 02 34', { rpoa: ['3110', '0234'] }],
    ['49 01 f4', { transitDelay: 500 }],
    ['c3 05 01 05 12 34 50', { redirection: { reason: 1, address: '12345' } }],
    ['c6 02 68 69', { nui: bytes('68 69') }],
    ['d1 04 c0 04 12 34', { deflection: { reason: 0xc0, address: '1234' } }],
    ['00 0f c9 03 03 12 a0', { calledExtension: { digits: '12a', usage: 0 } }],
    ['00 0f cb 02 82 12', { callingExtension: { digits: '12', usage: 2 } }],
    ['00 0f 0a 3d', { minimumThroughput: { fromCalled: 75, fromCalling: 64000 } }],
    ['00 0f 0b 00', { expeditedData: false }],
    ['00 0f ca 04 00 0a 01 00', { endToEndTransitDelay: [10, 256] }],
    ['00 0f d2 02 01 02', { priority: bytes('01 02') }],
    ['01 80 43 02 02 00 0f 0b 01', { expeditedData: true, window: both(2), fastSelect: true }],
  ])('%s', (wire, values) => {
    expect(readFacilities(list(wire))).toStrictEqual(values);
    expect(built(values)).toBe(wire);
  });

  it.each([
    ['42 07 07 43 02 02', { window: 2, packetSize: 128 }],
    ['44 31 10 c6 02 68 69', { rpoa: '3110', nui: 'hi' }],
    ['00 0f c9 02 02 12 ca 02 00 05', { calledExtension: '12', endToEndTransitDelay: 5 }],
    ['', { reverseCharging: false, fastSelect: false, window: undefined }],
  ])('builds "%s" from shorthands', (wire, values) => expect(built(values)).toBe(wire));

  it.each([
    '01 40',
    '02 0a',
    '02 ae',
    '03 1a',
    '42 03 07',
    '42 07 0d',
    '43 00 02',
    '43 02 80',
    'c4 00',
    'c4 03 31 10 12',
    'c3 01 01',
    'c3 03 01 03 12',
    '00 0f c9 00',
    '00 0f c9 02 03 12',
    `00 0f c9 16 29 ${'11'.repeat(21)}`,
    '00 0f ca 03 00 00 00',
    '00 0f d2 07 00 00 00 00 00 00 00',
  ])('skips %s, which it cannot read', (wire) => {
    expect(readFacilities(list(`04 01 ${wire}`))).toStrictEqual({ chargingInformation: true });
  });

  it.each([
    [{ packetsize: 128 }, 'unknown option "packetsize"'],
    [{ packetSize: 100 }, 'packetSize must be one of 16, 32'],
    [{ window: { fromCalled: 2 } }, 'window.fromCalling must be an integer from 1 to 127'],
    [{ window: { in: 2 } }, 'unknown option "in"'],
    [{ fastSelect: 'yes' }, 'fastSelect must be one of'],
    [{ reverseCharging: 1 }, 'reverseCharging must be true or false'],
    [{ closedUserGroup: 10000 }, 'closedUserGroup must be an integer from 0 to 9999'],
    [{ rpoa: [] }, 'rpoa must be a list of 1 to'],
    [{ rpoa: '311' }, 'rpoa must be a string of 4 decimal digits'],
    [{ transitDelay: 65536 }, 'transitDelay must be an integer from 0 to 65535'],
    [{ endToEndTransitDelay: [1, 2, 3, 4] }, 'a list of 1 to 3'],
    [{ deflection: { reason: 1, address: 'x' } }, 'deflection.address must be'],
    [{ calledExtension: '1'.repeat(41) }, 'calledExtension must be a string of 0 to 40 hex digits'],
    [{ calledExtension: 'xy' }, 'hex digits'],
    [{ nui: 'p\u00e4ss' }, 'nui must be bytes or printable ASCII text, got "4 characters"'],
    [{ priority: pattern(7) }, 'priority must be 0 to 6 bytes long'],
  ])('refuses %j', (values, message) => expectRefusal(() => buildFacilities(values), message));
});

describe('throughput', () => {
  it('X25-10 numbers the classes from 3', () => {
    const rates = [75, 150, 300, 600, 1200, 2400, 4800, 9600, 19200, 48000, 64000];
    const wire = ['33', '44', '55', '66', '77', '88', '99', 'aa', 'bb', 'cc', 'dd'].map((octet) => `02 ${octet}`);
    expect(rates.map((throughput) => built({ throughput }))).toEqual(wire);
    expect(wire.map((each) => readFacilities(list(each)).throughput)).toEqual(rates.map(both));
  });

  it('FIELD-2 never builds a zero nibble', () => {
    expect([built({}), built({ throughput: 9600 })]).toEqual(['', '02 aa']);
    expectRefusal(() => buildFacilities({ throughput: { fromCalling: 9600 } }), 'throughput.fromCalled must be one of');
    expectRefusal(() => buildFacilities({ throughput: 0 }), 'throughput must be one of');
  });
});
