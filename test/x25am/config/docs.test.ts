/** The tables in docs/reference/attributes.md come from the tables in the source. `vitest -u` writes them afresh. */
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { type Attribute, type AttributeTable, describeRange } from '../../../src/x25am/config/attribute';
import * as lines from '../../../src/x25am/config/line-attributes';
import { SHARED_ATTRIBUTES } from '../../../src/x25am/config/shared-attributes';
import { SUBDEVICE_ATTRIBUTES } from '../../../src/x25am/config/subdevice-attributes';

const PAGE = fileURLToPath(new URL('../../../docs/reference/attributes.md', import.meta.url));
const code = (text: string) => `\`${text}\``;

const sourceOf = (kind: string) =>
  readFileSync(new URL(`../../../src/x25am/config/${kind}-attributes.ts`, import.meta.url), 'utf8');

function meaningOf(name: string, source: string) {
  const comment = new RegExp(`/\\*\\* (.*)\\. \\*/\\r?\\n  ${name}: `).exec(source)?.[1];
  expect(comment, `the doc comment of ${name}`).toBeDefined();
  return comment;
}

function row(name: string, attribute: Attribute, source: string) {
  const names = [name, ...(attribute.aliases ?? [])].map(code).join(', ') + (attribute.modifier ? ' (M)' : '');
  const range = describeRange(attribute)
    .replace(/^(an integer from|one of|a string of|a list of|a) /, '')
    .replace('true or false (ON or OFF)', 'switch')
    .replace('hundredths of a second', '0.01 s')
    .replace(/^(\d+) to (\d+)/, '$1–$2')
    .replace(/^X25, .*/, (networks) => (name === 'netid' ? networks : 'as `netid`'));
  const usual = attribute.default === undefined ? '' : code(JSON.stringify(attribute.default).replaceAll('"', "'"));
  return `| ${names} | ${range} | ${usual} | ${meaningOf(name, source)} |\n`;
}

test('the tables are those of the source', async () => {
  const tables: [AttributeTable, string][] = [
    [lines.LINE_ATTRIBUTES, sourceOf('line')],
    [SUBDEVICE_ATTRIBUTES, sourceOf('subdevice')],
    [SHARED_ATTRIBUTES, sourceOf('shared')],
  ];
  const page = readFileSync(PAGE, 'utf8').replace(/(\| Attribute \|.*\n\|---.*\n)(?:\|.*\n)*/g, (_, head) => {
    const [table, source] = tables.shift() ?? [{}, ''];
    return (
      head +
      Object.entries(table)
        .map(([name, attribute]) => row(name, attribute, source))
        .join('')
    );
  });
  expect(tables).toEqual([]);
  await expect(page).toMatchFileSnapshot(PAGE);
});

test('every shorthand and ignored modifier is named', () => {
  const names = [...Object.keys({ ...lines.FLAG_MODIFIERS, ...lines.DIRECTION_MODIFIERS }), ...lines.IGNORED_MODIFIERS];
  const page = readFileSync(PAGE, 'utf8');
  expect(names.filter((name) => !page.includes(code(name)))).toEqual([]);
});
