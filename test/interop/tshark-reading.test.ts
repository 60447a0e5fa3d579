/** `decode` on what Wireshark's tools and coreutils print, and on encapsulations that tshark confirms. */
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { x25am } from '../cli/run-cli';
import { bytes } from '../support/hex';
import { CALL, pcap, segment, xot } from '../trace/captures';
import { ANNEX_G, READ, WRAPPED } from '../trace/tunnels';

const folder = mkdtempSync(join(tmpdir(), 'x25am-reading-'));
afterAll(() => rmSync(folder, { recursive: true }));

const env = { ...process.env, WIRESHARK_CONFIG_DIR: folder };
const shell = (command: string) =>
  execFileSync('sh', ['-c', command], { cwd: folder, env, encoding: 'utf8', stdio: 'pipe' });
function save(name: string, content: Buffer) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

test('tshark finds the Call in every encapsulation that the tests read', () => {
  // All hold the same TCP segment, so tshark must not look for repeats.
  const names = READ.map(([, linkType, packet], i) => save(`${i}.pcap`, pcap(linkType, [packet])));
  shell(`mergecap -a -w all.pcapng ${names.join(' ')}`);
  const options = '-o tcp.analyze_sequence_numbers:false -o tcp.desegment_tcp_streams:false';
  const found = shell(
    `tshark -r all.pcapng ${options} -d mpls.label==48,pwethcw -T fields -e x25.called_address`,
  ).split('\n');
  expect(READ.map(([name], i) => `${name}: ${found[i]}`)).toEqual(READ.map(([name]) => `${name}: 1234`));
});

test.each([...WRAPPED, ['Annex G', 107, ANNEX_G]])('the advice for %s works', async (_, linkType, packet) => {
  const { stderr } = await x25am(['decode', save('FILE', pcap(linkType, [packet]))]);
  shell(/ with: (.*)$/m.exec(stderr)[1]);
  const unwrapped = await x25am(['decode', join(folder, 'OUT')]);
  expect(unwrapped).toMatchObject({ code: 0, stdout: expect.stringContaining('called=1234'), stderr: '' });
});

const DATA = `100100${Buffer.from('0200723805412 8808 12').toString('hex')}${'00'.repeat(50)}`;
const PACKETS = [CALL, '10010f', DATA].map((packet) => xot(packet));
const decoded = async (stdin: string) => {
  const { stdout, stderr } = await x25am(['decode', '--json'], { stdin });
  return stderr || stdout.match(/(?<="bytes":")\w+/g);
};

test.each(['-x', '-x -P', '-x -V', '-q -z follow,tcp,hex,0', '-q -z follow,tcp,raw,0'])(
  'reads tshark %s',
  async (options) => {
    const [call, accepted, data] = PACKETS;
    const segments = [segment(call), segment(accepted, { reply: true }), segment(data, { seq: 1 + call.length })];
    save('call.pcap', pcap(101, segments));
    expect(await decoded(shell(`tshark -r call.pcap ${options}`))).toEqual(PACKETS.map((each) => each.toString('hex')));
  },
);

test.each(['-t x1', '-t x1z', '-A d -t x1', '-A x -t x1z', '-A n -v -t x1z', '-t x1 -w8'])(
  'reads od %s',
  async (options) => {
    save('data', bytes(DATA));
    expect(await decoded(shell(`od ${options} data`))).toEqual([DATA]);
  },
);
