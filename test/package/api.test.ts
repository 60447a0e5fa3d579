/**
 * Everything that a program can be written against, read from the built declarations. A change to it fails here until
 * `docs/api-report.txt` is changed too: `npm run api`.
 */
import { join } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { ROOT } from '../support/run';

const ENTRY_POINTS = {
  x25am: 'index',
  'x25am/node': 'node',
  'x25am/gateway': 'gateway',
  'x25am/guardian': 'guardian',
  'x25am/testing': 'testing',
};
const DIST = join(ROOT, 'dist');
const fileOf = (entry: string) => join(DIST, `${entry}.d.ts`);

const program = ts.createProgram(Object.values(ENTRY_POINTS).map(fileOf), { types: ['node'], skipLibCheck: true });
const checker = program.getTypeChecker();
const printer = ts.createPrinter({ removeComments: true });

const resolved = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
const statementOf = (node) => (ts.isVariableDeclaration(node) ? node.parent.parent : node);
const statementsOf = (symbol) =>
  (symbol.declarations ?? [])
    .map(statementOf)
    .filter((node) => node.parent && ts.isSourceFile(node.parent) && node.parent.fileName.startsWith(DIST));
const byName = (a, b) => (a.name < b.name ? -1 : 1);

const exported = Object.entries(ENTRY_POINTS).map(([name, entry]) => {
  const symbols = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(fileOf(entry))));
  return { name, symbols: symbols.toSorted(byName).map(resolved) };
});
const allExported = new Set(exported.flatMap(({ symbols }) => symbols));

/** The types that have no exported name, but show in the signatures of those that do. */
function reachable() {
  const found = new Set(allExported);
  const visit = (node) => {
    const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
    if (symbol && statementsOf(resolved(symbol)).length > 0) found.add(resolved(symbol));
    ts.forEachChild(node, visit);
  };
  for (const symbol of found) statementsOf(symbol).forEach(visit);
  return [...found].filter((symbol) => !allExported.has(symbol)).sort(byName);
}

const section = (title, symbols) => [
  `==== ${title}`,
  ...symbols
    .flatMap(statementsOf)
    .map((node) => printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile())),
];

test('the public API is as the report has it', async () => {
  const sections = [
    ...exported.map(({ name, symbols }) => section(name, symbols)),
    section('not exported', reachable()),
  ];
  await expect(`${sections.flat().join('\n\n')}\n`).toMatchFileSnapshot(join(ROOT, 'docs/api-report.txt'));
});

test('every export has a doc comment', () => {
  const bare = [...allExported].filter((symbol) => symbol.getDocumentationComment(checker).length === 0);
  expect(bare.map(({ name }) => name)).toEqual([]);
});

test('no engine shows in it', () => {
  const engines = ['VirtualCircuit', 'PacketLayer', 'LapbLink', 'Stack', 'Flow', 'Subdevice', 'Pad'];
  expect(
    reachable()
      .filter(({ name }) => engines.includes(name))
      .map(({ name }) => name),
  ).toEqual([]);
});
