/** What INFO with OBEYFORM prints makes the same configuration in a new X25AM. */
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ScfError, X25AM } from 'x25am';
import type { Attribute } from '../../../src/x25am/config/attribute';
import { attributesOf, type ObjectKind } from '../../../src/x25am/config/changes';
import { Peer } from '../harness';
import { scfRig } from './rig';

const numRuns = Number(process.env.FUZZ_RUNS ?? 40);
const LINES = ['$A', '$LONGEST'];

function values(attribute: Attribute): fc.Arbitrary<unknown> {
  const text = (characters: string, maxLength: number) =>
    fc.string({ unit: fc.constantFrom(...characters), maxLength });
  const { min, max, most } = { min: 0, max: 0, most: 0, ...attribute };
  const number = fc.oneof(fc.integer({ min, max }), fc.integer({ min, max: Math.min(max, min + 12) }));
  const pair = fc.tuple(number, number);
  switch (attribute.kind) {
    case 'integer':
    case 'time':
      return number;
    case 'switch':
      return fc.boolean();
    case 'speed':
      return fc.constantFrom(600, 'clock56000');
    case 'choice':
      return fc.constantFrom(...attribute.choices, ...Object.keys(attribute.synonyms ?? {}));
    case 'choices':
      return fc.subarray([...attribute.choices]);
    case 'digits':
      return text('0019', most);
    case 'hex':
      return text('01eF', most);
    case 'text':
      return text('a "&;=', 3);
    case 'pair':
      return pair;
    case 'range':
      return pair.map((ends) => ends.sort((a, b) => a - b));
    case 'list':
      return fc.array(number, { maxLength: most });
    case 'pairs':
      return fc.array(pair, { maxLength: 4 });
  }
}

function settings(kind: ObjectKind) {
  const all = Object.entries(attributesOf(kind)).map(([name, each]) => fc.tuple(fc.constant(name), values(each)));
  return fc.array(fc.oneof(...all), { maxLength: 30, size: 'max' });
}

/** Keeps each setting that agrees with those before it, so that few configurations are thrown away. */
function consistent(start: object, candidates: [string, unknown][], attempt: (attributes: object) => void) {
  let kept = start;
  for (const [name, value] of candidates) {
    try {
      attempt({ ...kept, [name]: value });
      kept = { ...kept, [name]: value };
    } catch (error) {
      if (!(error instanceof ScfError)) throw error;
    }
  }
  return kept;
}

function withLine(name: string, attributes: object, am = new X25AM()) {
  am.addLine(name, { transport: new Peer(), ...attributes });
  return am;
}

const subdevice = fc.tuple(fc.constantFrom('PTP', 'ITI', 'NAM', 'QLLC'), settings('subdevice'));
const line = fc.tuple(settings('line'), fc.array(subdevice, { maxLength: 3 }));
const withoutNui = (info: string) => info.replace(/^.*NUI +(\(hidden\)|none)\n/gm, '');

test('for any configuration, INFO is the same but for the NUI', { timeout: 60_000 + numRuns * 200 }, async () => {
  const property = fc.asyncProperty(fc.tuple(line, line), async (lines) => {
    const [original, copy] = [new X25AM(), new X25AM()];
    for (const [i, [lineSettings, subdevices]] of lines.entries()) {
      const name = LINES[i];
      const attributes = consistent({}, lineSettings, (each) => withLine(name, each));
      withLine(name, attributes, original);
      withLine(name, {}, copy);
      for (const [n, [protocol, own]] of subdevices.slice(0, original.status(name).circuits).entries()) {
        const add = (am: X25AM, each: object) => am.addSubdevice(`${name}.#S${n}`, each);
        const candidates = own.filter(([key]) => key !== 'pvc' || n === 0);
        add(
          original,
          consistent({ protocol }, candidates, (each) => add(withLine(name, attributes), each)),
        );
      }
    }
    await copy.scf(await original.scf('INFO LINE *, SUB ALL, OBEYFORM'));
    for (const info of ['INFO LINE *, SUB ALL', 'INFO DEVICE *, SUB ALL, DETAIL']) {
      expect(withoutNui(await copy.scf(info))).toBe(withoutNui(await original.scf(info)));
    }
  });
  await fc.assert(property, { numRuns, seed: Number(process.env.FUZZ_SEED ?? 25) });
});

test('it gives what was configured and not what a call has changed, and says where a NUI is missing', async () => {
  const { am, scf, open } = await scfRig({
    start: true,
    line: { nui: 'SESAME', t1timeout: 150 },
    su: { cud: 'C0FFEE' },
  });
  await am.setparam(await open(), 41, Buffer.from('OTHER'));
  expect(await scf('INFO $L, SUB ALL, OBEYFORM')).toBe(`ADD DEVICE $ZZWAN.#L, &
    T1TIMEOUT 0:01.50, &
    SRCADDR "2047", &
    SVCRANGE (1,1)
== DEVICE $ZZWAN.#L also has a NUI, which is hidden
ADD SU $L.#A, &
    PROTOCOL PTP, &
    DEVTYPE (9,0), &
    RECSIZE 256, &
    DESTADDR "31105", &
    CUD "C0FFEE"
`);
});
