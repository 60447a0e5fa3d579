/** What plain JavaScript passes by mistake to the codecs, and to the readers and formatters of traces. */
import { expect, test } from 'vitest';
import * as x25am from 'x25am';

const CARD = '4111111111111111';
const detached = Buffer.from(new ArrayBuffer(8));
structuredClone(detached.buffer, { transfer: [detached.buffer] });

const MISTAKES = {
  'an ArrayBuffer': new ArrayBuffer(4),
  'a promise': Promise.resolve(),
  'a detached buffer': detached,
  'a string': CARD,
  null: null,
};
const RECORD = { time: 0, direction: 'sent', carries: 'packets' };

/** Each call, the argument that it must name, and the values that are no mistake there. */
const CALLS: [title: string, name: RegExp, call: (value) => unknown, allowed?: string[]][] = [
  ['decodePacket', /^packet/, x25am.decodePacket],
  ['encodePacket', /^packet/, x25am.encodePacket],
  ['userData', /^userData/, (userData) => x25am.encodePacket({ type: 'call', channel: 1, userData })],
  ['decodeFrame', /^frame/, x25am.decodeFrame],
  ['encodeFrame', /^frame/, x25am.encodeFrame],
  ['info', /^info/, (info) => x25am.encodeFrame({ type: 'i', address: 1, ns: 0, nr: 0, info })],
  ['decodeFacilities', /^facilities/, x25am.decodeFacilities],
  ['encodeFacilities', /^facilities/, x25am.encodeFacilities],
  ['readFacilities', /^facilities/, x25am.readFacilities, ['null']],
  ['a facility', /^a facility/, (facility) => x25am.readFacilities([facility])],
  ["a facility's value", /value/, (value) => x25am.readFacilities([{ code: 0xc6, value }])],
  ['buildFacilities', /^facilities/, x25am.buildFacilities, ['a string']],
  ['nui', /^nui/, (nui) => x25am.buildFacilities({ nui }), ['a string', 'null']],
  ['decodeX29', /^X.29 message/, x25am.decodeX29],
  ['encodeX29', /^X.29 message/, x25am.encodeX29],
  ['clearCauseName', /^cause/, x25am.clearCauseName, ['a string', 'null']],
  ['resetCauseName', /^cause/, x25am.resetCauseName, ['a string', 'null']],
  ['restartCauseName', /^cause/, x25am.restartCauseName, ['a string', 'null']],
  ['diagnosticName', /^diagnostic/, x25am.diagnosticName, ['a string', 'null']],
  ['x3ParameterName', /^parameter/, x25am.x3ParameterName, ['a string', 'null']],
  ['explain', /^message/, x25am.explain],
  ['parseHex', /^text/, x25am.parseHex, ['a string']],
  ['explainHex', /^text/, x25am.explainHex, ['a string']],
  ['ladderText', /^records/, x25am.ladderText],
  ['ladderSvg', /^records/, x25am.ladderSvg],
  ["a ladder's record", /^a record/, (record) => x25am.ladderText([record])],
  ["a record's bytes", /bytes/, (bytes) => x25am.ladderSvg([{ ...RECORD, bytes }])],
  ['readCapture', /^source/, (source) => x25am.readCapture(source).next()],
  ['onWarning', /^onWarning/, (onWarning) => x25am.readCapture([], { onWarning }).next(), ['a string', 'null']],
];

test.each(CALLS)('%s refuses a wrong argument by name, without quoting it', async (_, name, call, allowed = []) => {
  for (const [kind, value] of Object.entries(MISTAKES).filter(([each]) => !allowed.includes(each))) {
    const error = await (async () => call(value))().catch((thrown) => thrown);
    expect(error, kind).toMatchObject({ code: 'X25_INVALID_ARGUMENT', message: expect.stringMatching(name) });
    expect(error.message).toContain(`got ${kind}`);
    expect(error.message).not.toContain(CARD);
  }
});
