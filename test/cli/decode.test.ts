import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { gzipSync } from 'node:zlib';
import { afterAll, describe, expect, test } from 'vitest';
import { pattern } from '../support/hex';
import { CALL, chunksOf, join, pcap, segment, xot } from '../trace/captures';
import { ENCRYPTED, READ, WRAPPED } from '../trace/tunnels';
import { x25am } from './run-cli';

const folder = mkdtempSync(`${tmpdir()}/x25am-decode-`);
afterAll(() => rmSync(folder, { recursive: true }));
function file(name: string, content: string | Buffer) {
  writeFileSync(`${folder}/${name}`, content);
  return `${folder}/${name}`;
}
const jsonLines = (text: string) =>
  text
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));

describe('hex', () => {
  const CLEAR = `Clear ch=1 cause=13 (not obtainable) diagnostic=64 (call set-up or clearing problem)
    0  10     X.25  A bit       0
              X.25  modulo      8
    0  10 01  X.25  channel     1
    2  13     X.25  type        Clear
    3  0d     X.25  cause       13 (not obtainable)
    4  40     X.25  diagnostic  64 (call set-up or clearing problem)
`;

  test.each([
    ['arguments', ['10', '01', '13', '0D', '40'], ''],
    ['a dump as arguments', ['00000000:', '1001130d40'], ''],
    ['stdin', [], '\ufeff0x10, 0x01,\r\n0x13, 0x0d, 0x40\r\n\x1a'],
    ['a dash', ['-'], '1001130d40'],
    ['UTF-16, a byte at a time', [], chunksOf(Buffer.from('\ufeff10 01 13 0d 40\r\n', 'utf16le'), 1)],
    ['a file', [file('clear.txt', '10:01:13:0d:40\n')], ''],
  ])('from %s', async (_, args, stdin) => {
    expect(await x25am(['decode', ...args], { stdin })).toMatchObject({ code: 0, stdout: CLEAR, stderr: '' });
  });

  test('--json gives a line for each message', async () => {
    const { stdout } = await x25am(['decode', '--json', '1001020d0a', '100117']);
    expect(jsonLines(stdout)).toMatchObject([
      { layer: 'packet', bytes: '1001020d0a', packet: { type: 'data', ps: 1, userData: '0d0a' } },
      { packet: { type: 'clearConfirmation' } },
    ]);
  });

  test('--as and --modulo override the guess', async () => {
    const { stdout } = await x25am(['decode', '--as', 'LAPB', '--modulo=128', '1001c6']);
    expect(stdout).toMatch(/^RR addr=10 N\(R\)=99\n/);
  });

  test("escapes a peer's control characters, and shows every octet of long data", async () => {
    const { stdout } = await x25am(['decode', '100100 1b5b324a 9b 07 41414141 ee']);
    expect(stdout).toMatch(/^[ -~\n]+$/);
    expect(stdout).toContain('"\\x1b[2J\\x9b\\x07AAAA\\xee"\n   11  41 41 ee\n');
  });

  test('a bad packet is shown as far as it goes, and fails', async () => {
    const { code, stdout, stderr } = await x25am(['decode', '10010b02120942']);
    expect([code, stderr]).toEqual([1, expect.stringContaining('facility length is 9')]);
    expect(stdout).toMatch(/called address +12\n/);
  });
});

describe('captures', () => {
  const capture = pcap(101, [segment(xot(CALL)), segment(xot('100100 34313131'), { reply: true })]);
  const FIRST = '2023-11-14T22:13:20.250Z 192.0.2.1:40000 > 192.0.2.2:1998 Call ch=1 called=1234 calling=5678\n';
  const SECOND = '2023-11-14T22:13:21.250Z 192.0.2.1:40000 < 192.0.2.2:1998 Data ch=1 P(S)=0 P(R)=0 4 bytes: "4111"\n';

  test('from a file or from stdin', async () => {
    const expected = { code: 0, stdout: FIRST + SECOND, stderr: '' };
    expect(await x25am(['decode', file('call', capture)])).toMatchObject(expected);
    expect(await x25am(['decode'], { stdin: chunksOf(capture, 3) })).toMatchObject(expected);
  });

  test('compressed with gzip', async () => {
    const expected = { code: 0, stdout: FIRST + SECOND, stderr: '' };
    expect(await x25am(['decode', file('call.gz', gzipSync(capture))])).toMatchObject(expected);
    expect(await x25am(['decode'], { stdin: chunksOf(gzipSync(capture), 3) })).toMatchObject(expected);
  });

  test('gzip data that is cut off gets its message after what could be read', async () => {
    expect(await x25am(['decode'], { stdin: gzipSync(capture).subarray(0, -4) })).toMatchObject({
      code: 1,
      stdout: FIRST + SECOND,
      stderr: expect.stringContaining('its gzip data is damaged or cut off'),
    });
  });

  test.each(WRAPPED)('names %s, and does not blame the port', async (name, linkType, packet) => {
    const { code, stderr } = await x25am(['decode'], { stdin: pcap(linkType, [packet]) });
    expect([code, stderr]).toEqual([1, expect.stringContaining(`it holds ${name}; if Wireshark shows TCP inside`)]);
    expect(stderr).not.toContain('--port');
  });

  test('names a tunnel that it skipped beside the X.25 that it found', async () => {
    const [, , packet] = READ.find(([name]) => name === 'GRE');
    expect(await x25am(['decode'], { stdin: pcap(1, [packet, ENCRYPTED]) })).toMatchObject({
      code: 0,
      stdout: FIRST,
      stderr: 'x25am: stdin: skipped IPsec ESP; capture outside the encrypted tunnel\n',
    });
  });

  test('--json and --verbose', async () => {
    expect(jsonLines((await x25am(['decode', '--json'], { stdin: capture })).stdout)[1]).toMatchObject({
      time: 1_700_000_001_250,
      direction: 'received',
      connection: { remote: { port: 1998 } },
      packet: { userData: '34313131' },
    });
    expect((await x25am(['decode', '-v'], { stdin: capture })).stdout).toMatch(/calling address +5678/);
  });

  test.each([[[]], [['-v']], [['--json']], [['--json', '-v']]])('--mask hides the payload with %j', async (args) => {
    const { stdout } = await x25am(['decode', '--mask', ...args], { stdin: capture });
    expect(stdout).toContain('4 bytes masked');
    expect(stdout).not.toMatch(/4111|34 ?31 ?31/);
  });

  test('a cut-off file gets its message after what could be read', async () => {
    const { code, both } = await x25am(['decode'], { stdin: capture.subarray(0, -1) });
    expect(code).toBe(1);
    expect(both).toBe(
      `${FIRST}x25am: stdin: the file is cut off after packet 1: it ends at byte 159, at least 1 short\n`,
    );
  });

  test('a terminal sees progress, which is erased at the end', async () => {
    const other = segment(pattern(60_000), { server: 80 });
    const path = file('big.pcap', pcap(101, [segment(xot(CALL)), ...Array(40).fill(other)]));
    const { stderr } = await x25am(['decode', path], { terminal: true });
    expect(stderr).toContain('read 1 of 2 MB (43%), 1 messages');
    expect(stderr.endsWith('\r\x1b[K')).toBe(true);
    expect((await x25am(['decode', path])).stderr).toBe('');
  });
});

test.each([
  [['missing.pcap'], 'missing.pcap: no such file or directory'],
  [[folder], 'illegal operation on a directory'],
  [[file('empty', '')], 'it is empty'],
  [[file('blank', '\n')], 'there is no hex to decode'],
  [[file('a.gz', gzipSync('x'))], 'not a pcap or pcapng file: it is compressed with gzip'],
  [[file('notes.txt', 'Dear Sir,\n')], 'notes.txt: line 1: "Dear" is not hex'],
  [[file('none.pcap', pcap(101, []))], 'the capture holds no packets'],
  [[file('web.pcap', pcap(101, [segment(join('41'), { server: 80 })]))], 'no X.25 in its 1 packet; if XOT'],
  [[file('snapped.pcap', pcap(101, [segment(xot(CALL))], { snap: 46 }))], 'no X.25 in its 1 packet could be read'],
  [[file('blank.txt', '\n'), 'mistyped'], 'mistyped: no such file or directory'],
  [[file('long.txt', '10 01 17\n'.repeat(450_000))], 'over 4 MB of text'],
  [['10', '0g'], '"0g" is not hex'],
])('names the cause of a failure (%#)', async (args, message) => {
  expect(await x25am(['decode', ...args])).toMatchObject({
    code: 1,
    stdout: '',
    stderr: expect.stringContaining(message),
  });
});
