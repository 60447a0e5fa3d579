/** `decode` streams: its memory does not grow with the capture. Runs the built command. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { ROOT } from '../support/run';
import { CALL, pcap, segment, xot } from '../trace/captures';

const MEGABYTE = 1_000_000;
const RAW_IP = 101;
const PCAP_HEADER = 24;
/** Where a record's IP source address starts, after the record's own header. */
const SOURCE_ADDRESS = 16 + 12;
const DATA_PACKETS = 19;
const REPORT_PEAK = 'data:text/javascript,process.on("exit",()=>console.error(process.resourceUsage().maxRSS))';

const folder = mkdtempSync(join(tmpdir(), 'x25am-decode-'));
const capture = join(folder, 'large.pcap');
let packets = 0;

/** The records of one connection that is never closed, which leaves the reader the most to remember. */
function connection() {
  const data = (ps: number) => Buffer.concat([Buffer.from([0x10, 1, (ps % 8) << 1]), Buffer.alloc(128, 'data ')]);
  let seq = 1;
  return [CALL, ...Array.from({ length: DATA_PACKETS }, (_, ps) => data(ps))].map((packet) => {
    const payload = xot(packet);
    seq += payload.length;
    return pcap(RAW_IP, [segment(payload, { seq: seq - payload.length })]).subarray(PCAP_HEADER);
  });
}

beforeAll(() => {
  writeFileSync(capture, pcap(RAW_IP, []));
  const records = connection();
  for (let host = 0x0a000001; statSync(capture).size < 200 * MEGABYTE; host++) {
    for (const record of records) record.writeUInt32BE(host, SOURCE_ADDRESS);
    appendFileSync(capture, Buffer.concat(records));
    packets += records.length;
  }
});
afterAll(() => rmSync(folder, { recursive: true }));

test.each([[[]], [['--json']]])(
  'decode %j reads a 200 MB capture in under 150 MB of memory',
  async (options) => {
    const args = ['--import', REPORT_PEAK, join(ROOT, 'dist/cli.js'), 'decode', ...options, capture];
    const child = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'pipe'] });
    let lines = 0;
    child.stdout.on('data', (chunk: Buffer) => {
      for (let at = chunk.indexOf('\n'); at >= 0; at = chunk.indexOf('\n', at + 1)) lines++;
    });
    const [stderr, [code]] = await Promise.all([text(child.stderr), once(child, 'close')]);
    expect({ code, lines, stderr }).toEqual({ code: 0, lines: packets, stderr: expect.stringMatching(/^\d+\n$/) });
    const peak = (Number(stderr) * 1024) / MEGABYTE;
    console.log(`${['decode', ...options].join(' ')}: ${packets} packets, peak resident memory ${peak.toFixed(0)} MB`);
    expect(peak).toBeLessThan(150);
  },
  600_000,
);

test.each([
  ['a message to a line', '', '10 01 13 0d 40\n'],
  ['one message', '10 01 00 ', '00 '],
])('decode reads 4 MB of hex, as %s, in under 150 MB of memory', async (title, start, piece) => {
  const path = join(folder, 'large.txt');
  writeFileSync(path, start + piece.repeat(3_990_000 / piece.length));
  const args = ['--import', REPORT_PEAK, join(ROOT, 'dist/cli.js'), 'decode', path];
  const child = spawn(process.execPath, args, { stdio: ['ignore', 'ignore', 'pipe'] });
  const [stderr, [code]] = await Promise.all([text(child.stderr), once(child, 'close')]);
  const peak = (Number(stderr) * 1024) / MEGABYTE;
  console.log(`4 MB of hex, as ${title}: peak resident memory ${peak.toFixed(0)} MB`);
  expect(code).toBe(0);
  expect(peak).toBeLessThan(150);
});
