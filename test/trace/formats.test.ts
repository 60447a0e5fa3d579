import createDebug from 'debug';
import { afterEach, describe, expect, test } from 'vitest';
import { explain, formatRecord, ladderSvg, ladderText, pcapngSink, TraceRecorder, toPcapng } from 'x25am';
import { messageLogger } from '../../src/trace/log';
import { describeMessage } from '../../src/trace/message';
import { bytes, hex } from '../support/hex';
import { readAll } from './captures';

const record = (text: string, more = {}) => ({
  time: 0,
  direction: 'sent',
  carries: 'packets',
  bytes: bytes(text),
  ...more,
});
const ascii = (text: string) => Buffer.from(text).toString('hex');
const connection = { id: 7, local: { host: '2001:db8::1', port: 40000 }, remote: { host: '192.0.2.2', port: 2000 } };

describe('one line', () => {
  test.each([
    [
      '10010b88236000012340007706420707430202',
      'Call ch=1 called=23600001 calling=23400077 [packet size: 128/128; window size: 2/2]',
    ],
    [
      '10010b00 09 0181 02aa 0000 420707',
      "Call ch=1 [reverse charging and fast select: reverse charging, fast select; throughput class: 9600/9600; marker: calling network's facilities; private facility 0x42: 07 07]",
    ],
    ['1001130d40', 'Clear ch=1 cause=13 (not obtainable) diagnostic=64 (call set-up or clearing problem)'],
    ['10011301', 'Clear ch=1 cause=1 (number busy)'],
    ['10011b0501', 'Reset ch=1 cause=5 (local procedure error) diagnostic=1 (invalid P(S))'],
    ['1000fb0700', 'Restart ch=0 cause=7 (network operational) diagnostic=0 (no additional information)'],
    ['1000f124100500', 'Diagnostic ch=0 diagnostic=36 (packet on an unassigned channel) about 10 05 00'],
    ['d001fa74657374696e67', 'Data ch=1 P(S)=5 P(R)=7 Q D M 7 bytes: "testing"'],
    ['200182c6aabb', 'Data ch=1 P(S)=65 P(R)=99 2 bytes: aa bb'],
    [`100100 1b${ascii('[2J"ok')}9b0d0a`, 'Data ch=1 P(S)=0 P(R)=0 10 bytes: "\\x1b[2J\\"ok\\x9b\\r\\n"'],
    [
      '1001f5 81 00 02 0001 02 0002 02020707 5330 5331',
      'PVC Setup "S0" ch=1 to "S1" ch=2 status=0 (waiting to connect, or success)',
    ],
    ['100133', 'Malformed packet: unknown packet type 0x33 (at offset 2); 3 bytes: 10 01 33'],
  ])('the packet %s', (packet, text) => {
    expect(describeMessage(bytes(packet), 'packets')).toBe(text);
  });

  test.each([
    ['013f', 8, 'SABM addr=01 P'],
    ['0131', 8, 'RR addr=01 N(R)=1 P/F'],
    ['0322 100117', 8, 'I addr=03 N(S)=1 N(R)=1 | Clear Confirmation ch=1'],
    ['0382c7 100117', 128, 'I addr=03 N(S)=65 N(R)=99 P | Clear Confirmation ch=1'],
    ['0197 e1 44 08', 8, 'FRMR addr=01 F rejected=e1 V(S)=2 V(R)=2 (invalid N(R))'],
    ['01', 8, 'Malformed frame: too short; 1 byte: 01'],
  ])('the frame %s', (frame, linkModulo, text) => {
    expect(describeMessage(bytes(frame), 'frames', { linkModulo })).toBe(text);
  });

  test('a record adds its time, its place and its direction', () => {
    expect(formatRecord(record('100117', { time: 1500, name: '$A\n' }))).toBe(
      '1.500 $A\\u{a} > Clear Confirmation ch=1',
    );
    expect(formatRecord(record('100117', { time: 1_700_000_000_250, direction: 'received', connection }))).toBe(
      '2023-11-14T22:13:20.250Z [2001:db8::1]:40000 < 192.0.2.2:2000 Clear Confirmation ch=1',
    );
  });
});

describe('explain', () => {
  test.each([
    ['1000f7 03 00 0000', 'cause', '3 (invalid facility request)'],
    ['1000f7 13 00 0000', 'cause', '19 (local procedure error)'],
    ['1000f7 07 00 0000', 'cause', '7 (unknown cause)'],
    ['1000f3 00 03 420707', 'registration code 0x42', '07 07'],
    ['100113 00 f1', 'diagnostic', '241 (normal disconnection)'],
    ['100113 05 f1', 'diagnostic', "241 (the network's own code)"],
    ['1000f1 a2', 'diagnostic', "162 (the network's own code)"],
    ['100113 80 31', 'diagnostic', "49 (the DTE's own code)"],
    ['900100 02 0201 0000 0201', 'as X.29', 'Set 2:1 (echo), 0:0 (national marker), 2:1 (national parameter)'],
    ['900100 00 8b04', 'as X.29', 'Parameter Indication 11:4 (speed, refused: read-only)'],
    ['900100 02 8b04', 'as X.29', 'Set 139:4 (unknown parameter)'],
  ])('names the codes in %s from the table that applies', (text, name, value) => {
    expect(explain(bytes(text)).fields).toContainEqual(expect.objectContaining({ name, value }));
  });

  const rows = ({ fields }) => fields.map(({ offset, length, name, value }) => `${offset}+${length} ${name}: ${value}`);

  test('counts offsets from the XOT header, where addresses share an octet too', () => {
    expect(rows(explain(bytes('00000010 10010b 43 12345670 03 420709 01000000')))).toEqual([
      '0+2 version: 0',
      '2+2 length: 16',
      '4+1 A bit: 0',
      '4+1 D bit: 0',
      '4+1 modulo: 8',
      '4+2 channel: 1',
      '6+1 type: Call',
      '7+1 address lengths: called 3, calling 4',
      '8+2 called address: 123',
      '9+3 calling address: 4567',
      '12+1 facility length: 3',
      '13+3 packet size: 128 from called, 512 from calling',
      '16+4 user data: 4 bytes: "\\x01\\x00\\x00\\x00"',
      '16+1 protocol: X.29 PAD',
    ]);
  });

  test('reads an X.29 message behind the Q bit', () => {
    expect(rows(explain(bytes('900100 02 0200')))).toContain('3+3 as X.29: Set 2:0 (echo)');
  });

  test('explains a bad packet up to its fault, which it places within the whole frame', () => {
    const explanation = explain(bytes('0100 10010b 02 12 09 42'));
    expect(explanation.error).toMatch(/facility length is 9.*offset 7/);
    expect(rows(explanation).slice(-2)).toEqual(['6+1 called address: 12', '7+2 not decoded: 2 bytes']);
  });

  test('recognises a frame that still has its flags', () => {
    expect(explain(bytes('7e 013f ebdf 7e')).error).toContain('without its flags and FCS');
  });

  test('says that an XOT packet is cut off', () => {
    expect(explain(bytes('00000009 100100 41')).error).toBe(
      'the XOT header announces 9 bytes, but 4 follow: it is cut off',
    );
  });

  test('tries link modulo 128 only where 8 fails and none was given', () => {
    expect(explain(bytes('0101c6')).frame).toMatchObject({ type: 'rr', modulo: 128, nr: 99 });
    expect(explain(bytes('0101c6'), { linkModulo: 8 }).error).toBe('malformed frame: too long in modulo 8');
  });
});

describe('ladders', () => {
  const records = [
    record('013f', { time: 2000, carries: 'frames', role: 'dte', name: '$A' }),
    record('0173', { time: 2250, carries: 'frames', role: 'dte', name: '$A', direction: 'received' }),
  ];

  test('as text', () => {
    expect(ladderText(records).split('\n')).toEqual([
      '      $A (DTE)             DCE',
      '0.000 |--- SABM addr=01 P -->|',
      '0.250 |<-- UA addr=01 F -----|',
    ]);
  });

  test('several lines are named on each rung, and long labels are wrapped between the rails', () => {
    const lines = ladderText([...records, record('1001130d40', { connection })]).split('\n');
    expect(lines[1]).toContain('$A: SABM');
    expect(lines[3]).toContain('#7: Clear');
    expect(lines[4]).toContain('problem)');
    expect(new Set(lines.map((line) => line.length)).size).toBe(1);
  });

  test('as SVG, in which markup stays text', () => {
    const svg = ladderSvg([record(`100100${ascii('</text><script>&')}`, { name: '<b>\u0000' })]);
    expect(new Set(svg.match(/<\w+/g))).toEqual(new Set(['<svg', '<title', '<rect', '<path', '<text']));
    expect(svg).toContain('&#60;/text&#62;&#60;script&#62;&#38;');
    expect(svg).toContain('&#60;b&#62;\\u{0}');
  });
});

describe('masking', () => {
  const SECRET = ascii('4111');
  const secrets = [
    ['data', `100100 ${SECRET}`, {}],
    ['call user data', `10010b 02 12 00 ${SECRET}`, {}],
    ['clear user data', `100113 0000 00 00 ${SECRET}`, {}],
    ['an interrupt', `100123 ${SECRET}`, {}],
    ['a NUI', `10010b 00 06 c604 ${SECRET}`, {}],
    ['a private facility', `10010b 00 08 0000 c104 ${SECRET}`, {}],
    ['an overlong explanation', `1000f1 27 100100 ${SECRET}`, {}],
    ['a call that is cut off', `10010b 00 20 c604 ${SECRET}`, {}],
    ['an unknown packet type', `100133 ${SECRET}`, {}],
    ['a bad PVC Setup', `1001f5 ${SECRET}`, {}],
    ['an I frame', `0100 100100 ${SECRET}`, { carries: 'frames' }],
    ['a modulo 128 I frame', `010000 20010000 ${SECRET}`, { carries: 'frames', linkModulo: 128 }],
    ['an unknown frame', `0103 ${SECRET}`, { carries: 'frames' }],
    ['an overlong FRMR', `0187 ${SECRET}`, { carries: 'frames' }],
  ];
  const LEAK = /4111|34 ?31 ?31 ?31|52,49,49,49/;

  test.each(secrets)('hides %s in every format, and leaves the record alone', (_, text, more) => {
    const traced = record(text, more);
    const outputs = (mask: boolean) =>
      [
        formatRecord(traced, { mask }),
        ladderText([traced], { mask }),
        ladderSvg([traced], { mask }),
        toPcapng([traced], { mask }).toString('latin1'),
        JSON.stringify(explain(traced.bytes, { mask })),
      ].join('\n');
    expect(outputs(true)).not.toMatch(LEAK);
    expect(outputs(false)).toMatch(LEAK);
    expect(hex(traced.bytes)).toBe(hex(bytes(text)));
  });

  test('keeps headers, addresses, other facilities and lengths', () => {
    const masked = explain(bytes(`10010b 02 12 09 420707 c604 ${SECRET} 01`), { mask: true });
    expect(hex(masked.bytes)).toBe('10 01 0b 02 12 09 42 07 07 c6 04 2a 2a 2a 2a 2a');
    expect(masked.summary).toBe(
      'Call ch=1 called=12 [packet size: 128/128; network user identification: masked] 1 byte masked',
    );
  });
});

describe('pcapng', () => {
  test('is a whole file after each write, and keeps the ends of an XOT connection', async () => {
    const written = [];
    const sink = pcapngSink((chunk) => written.push(chunk), { origin: 1_700_000_000_000 });
    expect(await readAll(written)).toMatchObject({ records: [], error: undefined });
    sink(record('100117', { time: 5, direction: 'received', connection }));
    sink(record('10011f', { time: 6, connection }));
    const ends = { ...connection, id: 1 };
    expect((await readAll(written)).records).toEqual([
      record('100117', { time: 1_700_000_000_005, direction: 'received', connection: ends }),
      record('10011f', { time: 1_700_000_000_006, connection: ends }),
    ]);
  });
});

describe('TraceRecorder', () => {
  test('keeps the latest records, and counts the others', () => {
    const recorder = new TraceRecorder({ limit: 2 });
    for (const time of [1, 2, 3]) recorder.sink(record('100117', { time }));
    expect([recorder.records.map(({ time }) => time), recorder.dropped]).toEqual([[2, 3], 1]);
    recorder.clear();
    expect([[...recorder], recorder.dropped]).toEqual([[], 0]);
  });
});

describe('DEBUG', () => {
  const { log } = createDebug;
  const before = createDebug.disable();
  afterEach(() => {
    createDebug.log = log;
    createDebug.enable(before);
  });

  test.each([
    ['', undefined],
    ['x25am:*', '4 bytes masked'],
    ['*', '4 bytes masked'],
    ['x25am*', '4 bytes masked'],
    ['x25am:*,x25am-payloads', '4 bytes: "4111"'],
  ])('=%s logs %s', (namespaces, payload) => {
    const logged = [];
    const logMessage = messageLogger('$A', 'packets', 8);
    createDebug.log = (_, ...args) => logged.push(args.slice(0, 3).join(' '));
    createDebug.enable(namespaces);
    logMessage('received', bytes(`100100${ascii('4111')}`));
    expect(logged).toEqual(payload ? [`$A < Data ch=1 P(S)=0 P(R)=0 ${payload}`] : []);
  });
});
