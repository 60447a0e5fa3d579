import { describe, expect, test } from 'vitest';
import { errorOf } from '../harness';
import { accepted, answerTo, callPacket, cleared, opened, requestOf, zeros } from './support';

const S = '20470000';
const IN_USER_DATA = ['311', '00 00 00 00 45'] as const;
const IN_ADDRESS = ['31105', zeros(4)] as const;

/** Calling address for ports 0 and 7; called address and user data for DESTADDR 31105; how a call names port 7. */
const NETWORKS = [
  ['NET-1', 'X25', `${S}00`, `${S}07`, IN_ADDRESS, 'suffix'],
  ['NET-2', 'X25NP', S, S, IN_ADDRESS, 'never'],
  ['NET-3', 'X25SA', S, `${S}7`, IN_ADDRESS, 'address'],
  ['NET-4', 'X25UD', S, S, IN_USER_DATA, 'userData'],
  ['NET-5', 'X25XA', S, `${S}7`, IN_ADDRESS, 'suffix'],
  ['NET-6', 'DATANET', S, `${S}7`, IN_ADDRESS, 'suffix'],
  ['NET-7', 'DATAPAC', S, S, IN_ADDRESS, 'userData'],
  ['NET-8 LG-5', 'DATEX-P', S, `${S}7`, IN_ADDRESS, 'suffix'],
  ['NET-9', 'DDN', `${S}00`, `${S}07`, IN_ADDRESS, 'suffix'],
  ['NET-10', 'DDXP', S, S, IN_USER_DATA, 'userData'],
  ['NET-11', 'PSS', `${S}00`, `${S}07`, IN_ADDRESS, 'suffix'],
  ['NET-12', 'TELENET', `${S}00`, `${S}07`, IN_ADDRESS, 'suffix'],
  ['NET-13', 'UNINET', S, S, IN_USER_DATA, 'userData'],
  ['LG-5', 'TRANSPAC', S, `${S}7`, IN_ADDRESS, 'suffix'],
  ['LG-5', 'TYMNET', S, `${S}7`, IN_ADDRESS, 'suffix'],
] as const;

const CALLS_TO_PORT_7 = {
  suffix: callPacket(`${S}07`, '1'),
  address: callPacket('0007', '1'),
  userData: callPacket(`${S}99`, '1', '', '01 00 00 00 47'),
};

describe.each(NETWORKS)('%s %s', (_, netid, calling0, calling7, [called, userData], form) => {
  const line = { netid, srcaddr: S };

  test('CALL-12 CALL-14 PORT-9 PORT-10 addresses a Call Request', async () => {
    expect(await requestOf({ line })).toBe(callPacket(called, calling0, '', userData));
    expect(await requestOf({ line, su: { port: 7 } })).toBe(callPacket(called, calling7, '', userData));
  });

  test('PORT-1 PORT-5 PORT-10 finds the port of an incoming call in its own place only', async () => {
    for (const [name, packet] of Object.entries(CALLS_TO_PORT_7)) {
      const answer = await answerTo(packet, { line, su: { port: 7 } });
      expect([name, answer?.slice(0, 8)]).toEqual([name, name === form ? '10 01 0f' : '10 01 13']);
    }
  });

  test('CALL-9 CTL-11c only PSS and DATEX-P cut Call Accepted short, and not with EXTFORMAT', async () => {
    const call = callPacket('', '1');
    expect(await answerTo(call, { line })).toBe(['PSS', 'DATEX-P'].includes(netid) ? '10 01 0f' : accepted());
    expect(await answerTo(call, { line: { ...line, extformat: true } })).toBe(accepted());
  });
});

test.each([
  ['X25XA', '9999123', '', 123],
  ['X25XA', '20479999', '', 9999],
  ['X25XA', '2047', '', 0],
  ['X25XA', '20', '', 0],
  ['X25', '20470123', '', 123],
  ['X25NP', '204712', '', 0],
  ['X25UD', '204712', '00 00 00 00', 0],
  ['X25UD', '2047', '00 00 00 00 3F', 0],
  ['X25UD', '2047', '00 00 00 00 A3', 99],
  ['X25UD', '2047', '00 00 00 00 A4', 0],
] as const)('PORT-6 PORT-7 LG-1 LG-3 under %s, %s with "%s" is port %i', async (netid, called, userData, port) => {
  expect(await answerTo(callPacket(called, '1', '', userData), { line: { netid }, su: { port } })).toBe(accepted());
});

test('PORT-8 NET-7 NETID decides the calling address, and REMOTENET the called one', async () => {
  const su = { port: 7, remotenet: 'DATAPAC' } as const;
  expect(await requestOf({ line: { netid: 'X25' }, su })).toBe(callPacket('311', '204707', '', '00 00 00 00 45'));
  expect(await requestOf({ line: { netid: 'X25UD' }, su: { ...su, remotenet: 'X25' } })).toBe(
    callPacket('31105', '2047', '', zeros(4)),
  );
});

test('LG-6 the protocol id is padded to reach the port, and a short DESTADDR is port 0', async () => {
  const r = await opened({ line: { netid: 'X25UD', calluserdata: false }, su: { destaddr: '3' } });
  await r.set(8, 'C3');
  expect(await r.call(r.file)).toBe(callPacket('3', '2047', '', 'C3 00 00 00 40'));
});

test("CUD-5 where the port is in the user data, a caller's further bytes are not repeated", async () => {
  const r = await opened({ line: { netid: 'X25UD' } });
  await r.answer(r.file, callPacket('2047', '77702', '', '01 02 03 04 40 AA BB'));
  await r.hangUp();
  expect(await r.call(r.file)).toBe(callPacket('77702', '2047', '', '01 02 03 04 40'));
});

test('CALL-14 CTL-17b LG-5 the calling address may be the port alone, or null', async () => {
  const su = { port: 12 };
  expect(await requestOf({ line: { srcaddr: '' }, su })).toBe(callPacket('31105', '12', '', zeros(4)));
  expect(await requestOf({ line: { nullsrcaddr: true }, su })).toBe(callPacket('31105', '', '', zeros(4)));
});

test.each([
  [{ netid: 'X25' }, 100],
  [{ srcaddr: '1'.repeat(14) }, 10],
] as const)('LG-5 with %j, port %i does not fit, and CONTROL 17 gives 590', async (line, port) => {
  const r = await opened({ line, su: { port } });
  expect(await errorOf(r.am.control(r.file, 17))).toBe(590);
  await r.sent();
});

test('DIAG-27 DATEX-P clears calls to a line whose address is under 8 digits', async () => {
  expect(await answerTo(callPacket('2047000', '1'), { line: { netid: 'DATEX-P', srcaddr: '2047000' } })).toBe(
    cleared(67),
  );
});

test.each(['X25', 'X25UD'] as const)('PORT-2 port 99 fits under %s', async (netid) => {
  const request = await requestOf({ line: { netid }, su: { port: 99, remotenet: 'X25' } });
  expect(request).toBe(callPacket('31105', netid === 'X25' ? '204799' : '2047', '', zeros(4)));
});
