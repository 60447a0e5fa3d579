/** Data crosses between a connection and its line in the same bytes, with a new header, if their modulos agree. */
import { describe, expect, test } from 'vitest';
import { bytes, dial, listening } from './rig';

const FULL = '7e'.repeat(128);

/** On channel 0x345, with 128 bytes and window 7. Data has Q and M, Q, no bit, no bit and no data, and then D. */
const WIRE = {
  8: {
    call: '13 45 0b 44 1234 5678 06 420707 430707',
    accepted: '13 45 0f 00 06 420707 430707',
    inward: [`93 45 10 ${FULL}`, '93 45 02 a1', '13 45 04 a2a3', '13 45 06', '53 45 08 a4'],
    allTaken: '13 45 a1',
    outward: [`93 45 b0 ${FULL}`, '93 45 a2 b1', '13 45 a4 b2b3', '13 45 a6', '53 45 a8 b4'],
  },
  128: {
    call: '23 45 0b 44 1234 5678 06 420707 430707',
    accepted: '23 45 0f 00 06 420707 430707',
    inward: [`a3 45 00 01 ${FULL}`, 'a3 45 02 00 a1', '23 45 04 00 a2a3', '23 45 06 00', '63 45 08 00 a4'],
    allTaken: '23 45 01 0a',
    outward: [`a3 45 00 0b ${FULL}`, 'a3 45 02 0a b1', '23 45 04 0a b2b3', '23 45 06 0a', '63 45 08 0a b4'],
  },
};

describe.each([8, 128])('a line in modulo %i', (modulo) => {
  test.each([8, 128])('exchanges Q, M and D bits with a peer in modulo %i', async (peerModulo) => {
    const { call, accepted, inward, allTaken, outward } = WIRE[peerModulo];
    const { port, circuits } = await listening({}, {}, { modulo });
    const peer = await dial(port, 'in one segment');
    await peer.send(call);
    await peer.expect(accepted);
    const [circuit] = circuits;

    await peer.send(...inward);
    for (const expected of [
      { data: bytes(FULL), q: true, m: true, d: false },
      { data: bytes('a1'), q: true, m: false, d: false },
      { data: bytes('a2a3'), q: false, m: false, d: false },
      { data: bytes(''), q: false, m: false, d: false },
      { data: bytes('a4'), q: false, m: false, d: true },
    ]) {
      const packet = await circuit.receivePacket();
      expect(packet).toEqual(expected);
      // Its neighbours came in the same chunk, and must not suffer.
      packet.data.fill(0xee);
    }
    // How many RRs come before it depends on how TCP cut the stream.
    while ((await peer.next()) !== allTaken.replaceAll(' ', ''));

    const records = [`${FULL}b1`, 'b2b3', '', 'b4'].map((each) => bytes(each));
    const sent = records.map((record, i) => circuit.send(record, { q: i === 0, d: i === 3 }));
    for (const record of records) record.fill(0xee);
    await peer.expect(...outward);
    await peer.send(allTaken);
    await Promise.all(sent);
  });
});
