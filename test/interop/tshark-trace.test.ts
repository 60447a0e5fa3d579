/** Our captures as Wireshark reads them with no settings, and its tools' captures as `decode` reads them. */
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { Line, memoryPair, TraceRecorder, tap, toPcapng } from 'x25am';
import { XotTransport } from 'x25am/node';
import { VirtualClock } from 'x25am/testing';
import { x25am } from '../cli/run-cli';
import { hex } from '../support/hex';

const folder = mkdtempSync(join(tmpdir(), 'x25am-trace-'));
afterAll(() => rmSync(folder, { recursive: true }));

const env = { ...process.env, WIRESHARK_CONFIG_DIR: folder };
const tool = (program: string, ...args: string[]) =>
  execFileSync(program, args, { cwd: folder, env, encoding: 'utf8', stdio: 'pipe' });
const REQUEST = Buffer.from('request '.repeat(40));

/** A call, a record of three packets that is echoed, and a clear. */
async function converse(caller, callee) {
  const served = new Promise<void>((resolve) => {
    callee.on('call', async (incoming) => {
      const circuit = incoming.accept();
      for await (const { data } of circuit) await circuit.send(data);
      resolve();
    });
  });
  const circuit = await caller.call('3120');
  await circuit.send(REQUEST);
  await circuit.receive();
  await Promise.all([circuit.end(), served]);
  await Promise.all([caller.stop(), callee.stop()]);
}

/** What tshark makes of the records, after checking that it has no complaint. */
function dissect(records, options = {}) {
  writeFileSync(join(folder, 'ours.pcapng'), toPcapng(records, options));
  const fields = [
    'frame.protocols',
    '_ws.col.Info',
    '_ws.expert.severity',
    'x25.called_address',
    'data.data',
    'exported_pdu.dst_port',
  ];
  const text = tool('tshark', '-n', '-r', 'ours.pcapng', '-T', 'fields', ...fields.flatMap((field) => ['-e', field]));
  const rows = text
    .replace(/\n$/, '')
    .split('\n')
    .map((line) => {
      const [protocols, info, severity, called, data, port] = line.split('\t');
      return { protocols, info, severity, called, data, port };
    });
  const COMMENT = String(0x100000);
  expect(rows).toHaveLength(records.length);
  expect(rows.filter(({ info, severity }) => /malformed/i.test(info) || (severity && severity !== COMMENT))).toEqual(
    [],
  );
  return rows;
}

function expectCall(rows, payload = REQUEST) {
  expect(rows.find(({ info }) => /call req/i.test(info)).called).toBe('3120');
  expect(rows.filter(({ data }) => data === payload.toString('hex'))).toHaveLength(2);
  expect(rows.some(({ info }) => /Clear Conf/.test(info))).toBe(true);
}

async function decoded(name: string) {
  const { code, stdout, stderr } = await x25am(['decode', '--json', join(folder, name)]);
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  return stdout
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));
}

describe('tshark reads our pcapng', () => {
  async function traceOfCall(carries, numbering) {
    const [recorder, clock] = [new TraceRecorder(), new VirtualClock()];
    const [near, far] = memoryPair({ carries });
    const caller = new Line({ transport: tap(near, recorder.sink), address: '3110', clock, ...numbering });
    const callee = new Line({ transport: far, address: '3120', role: 'dce', clock, ...numbering });
    await clock.run(Promise.all([caller.start(), callee.start()]).then(() => converse(caller, callee)));
    return recorder.records;
  }

  test.each([
    ['frames', 8, 8, 'lapb:x25'],
    ['frames', 8, 128, 'lapb:x25'],
    ['frames', 128, 128, 'x25'],
    ['packets', 8, 8, 'x25'],
    ['packets', 8, 128, 'x25'],
  ])('of a call in %s, link modulo %i and packet modulo %i', async (carries, linkModulo, modulo, protocols) => {
    const records = await traceOfCall(
      carries,
      carries === 'frames' ? { link: { modulo: linkModulo }, modulo } : { modulo },
    );
    const rows = dissect(records);
    expectCall(rows);
    expect(rows.find(({ called }) => called).protocols.replace('x.25', 'x25')).toBe(`exported_pdu:${protocols}`);
    tool('editcap', 'ours.pcapng', 'rewritten.pcapng');
    expect((await decoded('rewritten.pcapng')).map(({ direction, bytes }) => [direction, bytes])).toEqual(
      records.map(({ direction, bytes }) => [direction, bytes.toString('hex')]),
    );
  });

  test('with payloads masked', async () => {
    expectCall(dissect(await traceOfCall('frames', {}), { mask: true }), Buffer.alloc(REQUEST.length, '*'));
  });

  test.each([8, 128])('of an XOT call in modulo %i, on a port other than 1998', async (modulo) => {
    const recorder = new TraceRecorder();
    const listener = new XotTransport({ listen: { port: 0 } });
    const callee = new Line({ transport: listener, address: '3120', modulo });
    await callee.start();
    const transport = tap(new XotTransport({ gateway: listener.address() }), recorder.sink);
    const port = String(listener.address().port);
    const caller = new Line({ transport, address: '3110', modulo });
    await caller.start();
    await converse(caller, callee);
    const rows = dissect(recorder.records);
    expectCall(rows);
    expect(rows[0]).toMatchObject({ protocols: expect.stringMatching(/^exported_pdu:xot:x\.?25/), port });
  });
});

describe("decode reads what Wireshark's tools write", () => {
  const PACKETS = [
    '10010b88236000012340007706420707430202',
    '10010f0006420707430202',
    '1001020d0a52313e',
    '1001130d40',
  ];
  const dump = (...rows: [direction: string, data: string][]) => {
    const text = rows.map(([direction, data]) => `${direction} 000000 ${hex(Buffer.from(data, 'hex'))}\n`).join('');
    writeFileSync(join(folder, 'dump.txt'), text);
    return 'dump.txt';
  };
  /** The first packet is split over two segments, and the two replies share one. */
  const xotDump = () =>
    dump(
      ['I', `00000013${PACKETS[0].slice(0, 10)}`],
      ['I', PACKETS[0].slice(10)],
      ['O', `0000000b${PACKETS[1]}00000008${PACKETS[2]}`],
      ['I', `00000005${PACKETS[3]}`],
    );
  const expectXot = async (name: string) =>
    expect((await decoded(name)).map(({ direction, bytes }) => `${direction} ${bytes}`)).toEqual(
      ['sent', 'received', 'received', 'sent'].map((direction, i) => `${direction} ${PACKETS[i]}`),
    );

  test.each([
    ['Ethernet and IPv4', []],
    ['IPv6', ['-6', '2001:db8::1,2001:db8::2']],
    ['raw IP', ['-l', '101']],
  ])('XOT from text2pcap, in %s', async (_, options) => {
    tool('text2pcap', '-D', '-T', '40000,1998', ...options, xotDump(), 'made.pcapng');
    await expectXot('made.pcapng');
  });

  test.each(['pcap', 'nsecpcap', 'modpcap', 'pcapng'])('XOT converted to %s by editcap', async (format) => {
    tool('text2pcap', '-D', '-T', '40000,1998', xotDump(), 'made.pcapng');
    tool('editcap', '-F', format, 'made.pcapng', 'converted');
    await expectXot('converted');
  });

  test.each([
    ['rewritten by tshark', 'tshark', ['-r', 'made.pcapng', '-w', 'converted']],
    ['exported by tshark at layer 4', 'tshark', ['-r', 'made.pcapng', '-U', 'OSI layer 4', '-w', 'converted']],
    ['joined to a copy of itself by mergecap', 'mergecap', ['-a', '-w', 'converted', 'made.pcapng', 'made.pcapng']],
  ])('XOT %s', async (_, program, args) => {
    tool('text2pcap', '-D', '-T', '40000,1998', xotDump(), 'made.pcapng');
    tool(program, ...args);
    await expectXot('converted');
  });

  test("the hex dump that tshark prints of a segment's packets", async () => {
    tool('text2pcap', '-D', '-T', '40000,1998', xotDump(), 'made.pcapng');
    writeFileSync(join(folder, 'shown.txt'), tool('tshark', '-r', 'made.pcapng', '-x', '-Y', 'frame.number == 3'));
    expect((await decoded('shown.txt')).map(({ packet }) => packet.type)).toEqual(['callAccepted', 'data']);
  });

  test.each([
    ['an exported PDU', ['-P', 'lapb'], ''],
    ['a private link type', ['-l', '147'], ''],
    ['Ethernet', ['-e', '0x6000'], '0c00'],
  ])('LAPB from text2pcap, in %s', async (_, options, length) => {
    tool('text2pcap', '-D', ...options, dump(['I', `${length}032210010b20000000000000`]), 'made.pcapng');
    expect(await decoded('made.pcapng')).toMatchObject([
      { direction: 'received', frame: { type: 'i', ns: 1 }, packet: { type: 'call', calling: '00' } },
    ]);
  });
});
