/** Wireshark's dissectors read what the codecs encode. */
import { expect, it } from 'vitest';
import { buildFacilities, encodeFrame, encodePacket, encodeX29 } from '../../src/codec';
import { encodePvcSetup, encodeXot } from '../../src/codec/xot';
import { facility } from '../support/field-packets';
import { bytes } from '../support/hex';
import { dissect } from '../support/tshark';

/** Each case is a message and the fields that tshark must show. One run of tshark reads them all. */
function expectRead(protocol, prefix, cases) {
  const fullName = (field) => (/^(data|x25|x29|xot)\./.test(field) ? field : `${prefix}.${field}`);
  const expected = cases.map(([, fields]) =>
    Object.fromEntries(Object.entries(fields).map(([field, value]) => [fullName(field), String(value)])),
  );
  const messages = cases.map(([message]) => message);
  const read = dissect(protocol, messages, [...new Set(expected.flatMap(Object.keys)), '_ws.malformed']);
  expect(read).toMatchObject(expected);
  expect(read.filter((fields) => '_ws.malformed' in fields)).toEqual([]);
}

const packet = (type, fields) => encodePacket({ type, channel: 1, ...fields });

it.each([
  [8, 1],
  [128, 2],
])('reads every packet type in modulo %i', (modulo, mod) => {
  const call = { called: '123', calling: '45' };
  const addresses = { called_address: 123, calling_address: 45 };
  const registration = { channel: 0, facilities: [facility(6, '01')] };
  const data = { q: true, d: true, m: true, ps: 5, pr: modulo - 2, userData: bytes('74 65') };
  // Wireshark 4.0 shows P(S) and P(R) of modulo 128 Data the wrong way round; later releases may not.
  const equalNumbers = { ps: 99, pr: 99 };
  const cases = [
    ['call', { ...call, channel: 0xabc, d: true }, { type: '0x0b', lcn: 0xabc, a: 0, d: 1, ...addresses }],
    ['call', { a: true, called: '13123', calling: '1345' }, { a: 1, called_address: 13123, calling_address: 1345 }],
    ['call', { userData: bytes('01 00 00 00') }, { x263_sec_protocol_id: '0x01' }],
    ['callAccepted', call, { type: '0x0f', ...addresses }],
    ['clear', { cause: 13, diagnostic: 64 }, { type: '0x13', clear_cause: '0x0d', diagnostic: 64 }],
    ['clearConfirmation', {}, { type: '0x17' }],
    modulo === 8
      ? ['data', data, { type: '0x00', q: 1, d: 1, m: 1, p_s: 5, p_r: 6, 'data.data': '7465' }]
      : ['data', { ...data, ...equalNumbers }, { type: '0x00', q: 1, m: 1, p_s: 99, p_r: 99, 'data.data': '7465' }],
    ['rr', { pr: modulo - 1 }, { type: '0x01', p_r: modulo - 1 }],
    ['rnr', { pr: 2 }, { type: '0x05', p_r: 2 }],
    ['rej', { pr: 3 }, { type: '0x09', p_r: 3 }],
    ['interrupt', { userData: bytes('aa') }, { type: '0x23', 'data.data': 'aa' }],
    ['interruptConfirmation', {}, { type: '0x27' }],
    ['reset', { cause: 5, diagnostic: 1 }, { type: '0x1b', reset_cause: '0x05', diagnostic: 1 }],
    ['resetConfirmation', {}, { type: '0x1f' }],
    ['restart', { channel: 0, cause: 7, diagnostic: 52 }, { type: '0xfb', restart_cause: '0x07', diagnostic: 52 }],
    ['restartConfirmation', { channel: 0 }, { type: '0xff' }],
    ['diagnostic', { diagnostic: 36, explanation: bytes('100500') }, { diagnostic: 36, 'data.data': '100500' }],
    ['registration', registration, { type: '0xf3', registration: '0601' }],
    [
      'registrationConfirmation',
      { ...registration, cause: 127 },
      { type: '0xf7', 'reg_confirm.cause': 127, registration: '0601' },
    ],
  ];
  const encoded = cases.map(([type, fields, shown], index) => [
    packet(type, { channel: index + 1, modulo, ...fields }),
    { mod, ...shown },
  ]);
  expectRead('x.25', 'x25', encoded);
});

it('reads every facility', () => {
  const directions = (fromCalled, fromCalling) => ({ fromCalled, fromCalling });
  const each = (name, called, calling) => ({ [`${name}.called_dte`]: called, [`${name}.calling_dte`]: calling });
  const cases = [
    [{ reverseCharging: true }, { reverse_charging: 1, fast_select: 0 }],
    [{ fastSelect: true }, { reverse_charging: 0, fast_select: 2 }],
    [{ fastSelect: 'restricted' }, { fast_select: 3 }],
    [{ throughput: directions(9600, 1200) }, each('facility.throughput', 10, 7)],
    [{ packetSize: directions(16, 4096) }, each('facility.packet_size', 4, 12)],
    [{ window: directions(1, 127) }, each('window_size', 1, 127)],
    [{ closedUserGroup: 7 }, { 'facility.cug': '0x07' }],
    [{ closedUserGroup: 100 }, { 'facility.cug_ext': '0x0100' }],
    [{ closedUserGroupOutgoing: 99 }, { 'facility.cug_outgoing_acc': '0x99' }],
    [{ closedUserGroupOutgoing: 1234 }, { 'facility.cug_outgoing_acc_ext': '0x1234' }],
    [{ bilateralClosedUserGroup: 12 }, { 'facility.bilateral_cug': '0x0012' }],
    [{ chargingInformation: true }, { charging_info: 1 }],
    [{ calledAddressModified: 7 }, { 'facility.called_motif': '0x07' }],
    [{ rpoa: '3110' }, { 'facility.data_network_id_code': '0x3110' }],
    [{ rpoa: ['3110', '0234'] }, { data_network_identification_code: '0x3110,0x0234' }],
    [{ transitDelay: 500 }, { 'facility.transit_delay': 500 }],
    [{ redirection: { reason: 1, address: '12345' } }, { 'facility.call_transfer_reason': 1, dte_address: 12345 }],
    [
      { deflection: { reason: 0xc0, address: '1234' } },
      { 'facility.call_deflect_reason': '0xc0', alternative_dte_address: 1234 },
    ],
    [{ nui: 'hi' }, { 'facility.nui': '6869' }],
    [{ monetaryUnit: bytes('24') }, { 'facility.monetary_unit': '24' }],
    [{ callDuration: bytes('01020304') }, { call_duration: '01020304' }],
    [{ segmentCount: bytes('00000001 00000002') }, { segments_to_dte: '00000001', segments_from_dte: '00000002' }],
    [
      { calledExtension: '123' },
      { 'facility.comp_mark': 15, 'facility.called_addr_ext_num_semi_octets': 3, dte_address: 123 },
    ],
    [
      { callingExtension: { digits: '12', usage: 2 } },
      { 'facility.calling_addr_ext_num_semi_octets': 2, dte_address: 12 },
    ],
    [{ minimumThroughput: directions(75, 64000) }, { 'facility.throughput_min': '0x3d' }],
    [{ expeditedData: true }, { 'facility.express_data': '0x01' }],
    [
      { endToEndTransitDelay: [10, 256] },
      { 'facility.cumulative_ete_transit_delay': 10, 'facility.requested_ete_transit_delay': 256 },
    ],
    [{ priority: bytes('01 02') }, { 'facility.priority_data': 1, 'facility.priority_estab_conn': 2 }],
  ];
  const calls = cases.map(([values, shown]) => [packet('call', { facilities: buildFacilities(values) }), shown]);
  expectRead('x.25', 'x25', calls);
});

/** Wireshark gives a U frame's type as its control octet without P/F, shifted right by two. */
const UNNUMBERED = { sabm: '0x0b', sabme: '0x1b', disc: '0x10', ua: '0x18', dm: '0x03' };
const unnumbered = Object.entries(UNNUMBERED).map(([type, code]) => [
  { type, pf: true },
  { 'control.u_modifier_cmd': code, 'control.p': 1 },
]);

it('reads every frame type in modulo 8', () => {
  const cases = [
    [
      { type: 'i', ns: 3, nr: 5, pf: true, info: packet('clearConfirmation') },
      { 'control.n_s': 3, 'control.n_r': 5, 'control.p': 1, 'x25.type': '0x17' },
    ],
    [
      { type: 'rr', nr: 7, pf: true },
      { 'control.s_ftype': '0x00', 'control.n_r': 7, 'control.p': 1 },
    ],
    [
      { type: 'rnr', nr: 2, address: 3 },
      { 'control.s_ftype': '0x01', 'control.n_r': 2, address: '0x03' },
    ],
    [
      { type: 'rej', nr: 3 },
      { 'control.s_ftype': '0x02', 'control.n_r': 3, address: '0x01' },
    ],
    [{ type: 'frmr', info: bytes('ff 00 01') }, { 'control.u_modifier_cmd': '0x21' }],
    ...unnumbered,
  ];
  const frames = cases.map(([frame, shown]) => [encodeFrame({ address: 1, ...frame }), shown]);
  expectRead('lapb', 'lapb', frames);
});

// The LAPB dissector knows only modulo 8. IEEE 802.2 has the same extended control field, behind two address octets.
it('reads modulo 128 control fields as those of LLC', () => {
  const cases = [
    [
      { type: 'i', ns: 65, nr: 99, pf: true, info: bytes('aa') },
      { 'control.n_s': 65, 'control.n_r': 99, 'control.p': 1, 'data.data': 'aa' },
    ],
    [
      { type: 'rr', nr: 64 },
      { 'control.s_ftype': '0x0000', 'control.n_r': 64 },
    ],
    [
      { type: 'rnr', nr: 1, pf: true },
      { 'control.s_ftype': '0x0001', 'control.n_r': 1, 'control.p': 1 },
    ],
    [
      { type: 'rej', nr: 127 },
      { 'control.s_ftype': '0x0002', 'control.n_r': 127 },
    ],
    ...unnumbered,
  ];
  const frames = cases.map(([frame, shown]) => [
    Buffer.concat([bytes('00'), encodeFrame({ address: 2, ...frame }, { modulo: 128 })]),
    shown,
  ]);
  expectRead('llc', 'llc', frames);
});

it('reads every X.29 message, over XOT', () => {
  const pairs = (...list) => list.map(([parameter, value]) => ({ parameter, value }));
  const cases = [
    [
      { type: 'parameterIndication', parameters: pairs([2, 1], [3, 126]) },
      { msg_code: '0x00', parameter: '2,3', value: '1,126' },
    ],
    [{ type: 'invitationToClear' }, { msg_code: '0x01' }],
    [
      { type: 'set', parameters: pairs([2, 0]) },
      { msg_code: '0x02', parameter: 2, value: 0 },
    ],
    [
      { type: 'indicationOfBreak', parameters: pairs([8, 1]) },
      { msg_code: '0x03', break_value: '0x01' },
    ],
    [
      { type: 'read', parameters: pairs([11, 0]) },
      { msg_code: '0x04', parameter: 11 },
    ],
    [
      { type: 'error', errorType: 2, code: 9 },
      { msg_code: '0x05', error_type: '0x02', inv_msg_code: '0x09' },
    ],
    [
      { type: 'setAndRead', parameters: pairs([4, 20]) },
      { msg_code: '0x06', parameter: 4, value: 20 },
    ],
    [
      { type: 'reselection', body: bytes('041234') },
      { msg_code: '0x07', reselection_message_data: '041234' },
    ],
    [{ type: 'reselectionWithToa', body: bytes('041312') }, { msg_code: '0x08' }],
  ];
  expectRead('xot', 'x29', [
    [encodeXot(packet('call', { userData: bytes('01 00 00 00') })), { 'xot.version': 0, 'xot.length': 9 }],
    ...cases.map(([message, shown], index) => [
      encodeXot(packet('data', { q: true, ps: index % 8, pr: 0, userData: encodeX29(message) })),
      shown,
    ]),
  ]);
});

it('reads a PVC Setup', () => {
  const setup = encodePvcSetup({
    channel: 1,
    status: 0x18,
    initiatorName: 'Serial0',
    initiatorChannel: 258,
    responderName: 'Serial1/0',
    responderChannel: 772,
    incomingWindow: 5,
    outgoingWindow: 6,
    incomingPacketSize: 256,
    outgoingPacketSize: 512,
  });
  const shown = {
    version: '0x81',
    status: '0x18',
    init_itf_name: 'Serial0',
    init_lcn: 258,
    resp_itf_name: 'Serial1/0',
    resp_lcn: 772,
    send_inc_window: 5,
    send_out_window: 6,
    send_inc_pkt_size: 8,
    send_out_pkt_size: 9,
  };
  expectRead('xot', 'xot.pvc', [[encodeXot(setup), shown]]);
});
