import { readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import ts from 'typescript';
import { describe, expect, test } from 'vitest';
import { ROOT } from './support/run';

const FLOORS: Record<string, number> = {
  base: 0,
  codec: 1,
  transport: 1,
  circuits: 2,
  lapb: 2,
  pad: 2,
  trace: 2,
  stack: 3,
  line: 4,
  network: 4,
  x25am: 4,
  guardian: 5,
  node: 5,
  qllc: 5,
  testing: 5,
  x3pad: 5,
  gateway: 6,
  cli: 7,
};
/** The facade's own floors. Its top, where the rooms are put together, is above them all. */
const ROOMS: Record<string, number> = {
  basics: 0,
  config: 1,
  'file-system': 1,
  calls: 2,
  subdevice: 3,
  iti: 4,
  ptp: 4,
  lines: 5,
  scf: 6,
  '.': 7,
};
const DEPENDENCIES = ['buffer', 'debug', 'eventemitter3'];
const NODE_GLOBALS = ['Buffer', 'process', 'global', 'require', 'setImmediate', '__dirname', 'NodeJS'];
const ENGINES = ['circuits', 'lapb', 'pad'];
const NOT_IN_ENGINES = ['Promise', 'setTimeout', 'setInterval', 'queueMicrotask', 'Date', 'performance', 'soon'];

/** What a file under `src/` does that its floor forbids. */
function breaches(path: string, text: string) {
  const folder = path.split('/')[0] ?? '';
  const floor = FLOORS[folder];
  if (floor === undefined) return [`${folder} is on no floor`];
  const mayUseNode = ['node', 'gateway', 'cli'].includes(folder);
  const found: string[] = [];

  for (const { fileName } of ts.preProcessFile(text).importedFiles) {
    if (fileName.startsWith('.')) {
      const target = posix.join(posix.dirname(path), fileName).split('/')[0] ?? '';
      const isManifest = ['cli', 'x25am'].includes(folder) && fileName.endsWith('/package.json');
      if (target !== folder && !isManifest && !((FLOORS[target] ?? Infinity) < floor))
        found.push(`imports ${fileName}`);
    } else if (!DEPENDENCIES.includes(fileName) && !(mayUseNode && fileName.startsWith('node:'))) {
      found.push(`imports ${fileName}`);
    }
  }

  const declared = new Set<string>();
  const used = new Set<string>();
  const visit = (node: ts.Node) => {
    if (ts.isIdentifier(node)) {
      const { parent } = node;
      const isName = 'name' in parent && parent.name === node && !ts.isShorthandPropertyAssignment(parent);
      const declares = ts.isImportSpecifier(parent) || ts.isVariableDeclaration(parent) || ts.isParameter(parent);
      if (!isName) used.add(node.text);
      else if (declares) declared.add(node.text);
    }
    if (node.kind === ts.SyntaxKind.AsyncKeyword) used.add('Promise');
    ts.forEachChild(node, visit);
  };
  visit(ts.createSourceFile(path, text, ts.ScriptTarget.Latest, true));
  const forbidden = [
    ...(mayUseNode ? [] : NODE_GLOBALS.filter((name) => !declared.has(name))),
    ...(ENGINES.includes(folder) ? NOT_IN_ENGINES : []),
  ];
  return [...found, ...forbidden.filter((name) => used.has(name)).map((name) => `uses ${name}`)];
}

/** Each source file under `src/`, with the source files that it imports, types included. */
function importGraph() {
  const paths = readdirSync(`${ROOT}/src`, { recursive: true, encoding: 'utf8' })
    .map((path) => path.replaceAll('\\', '/'))
    .filter((path) => path.endsWith('.ts'));
  const importsOf = (path: string) =>
    ts
      .preProcessFile(readFileSync(`${ROOT}/src/${path}`, 'utf8'))
      .importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
      .map(({ fileName }) => posix.join(posix.dirname(path), fileName))
      .flatMap((target) => paths.filter((each) => each === `${target}.ts` || each === `${target}/index.ts`));
  return new Map(paths.map((path) => [path, importsOf(path)]));
}

type Graph = ReadonlyMap<string, readonly string[]>;

const importsIn = (graph: Graph) => [...graph].flatMap(([from, targets]) => targets.map((to) => [from, to] as const));

/** Imports inside the facade that do not go down to a lower room. */
function roomBreaches(graph: Graph) {
  const roomOf = (path: string) => posix.dirname(posix.relative('x25am', path)).split('/')[0] ?? '';
  return importsIn(graph)
    .filter((ends) => ends.every((path) => path.startsWith('x25am/')))
    .filter(([from, to]) => roomOf(from) !== roomOf(to) && !((ROOMS[roomOf(to)] ?? NaN) < (ROOMS[roomOf(from)] ?? NaN)))
    .map((ends) => ends.join(' imports '));
}

/** Imports from one folder into another that lead back to the file that made them. */
function circlesAcrossFolders(graph: Graph) {
  const leadsTo = (start: string, goal: string) => {
    const reached = new Set([start]);
    for (const path of reached) for (const next of graph.get(path) ?? []) reached.add(next);
    return reached.has(goal);
  };
  return importsIn(graph)
    .filter(([from, to]) => posix.dirname(from) !== posix.dirname(to) && leadsTo(to, from))
    .map((ends) => ends.join(' imports '));
}

describe('imports between folders', () => {
  const graph = importGraph();

  test("go down through the facade's rooms", () => {
    expect(graph.get('x25am/x25am.ts')).toContain('x25am/ptp/ptp.ts');
    expect(roomBreaches(graph)).toEqual([]);
  });

  test('never form a circle', () => {
    expect(circlesAcrossFolders(graph)).toEqual([]);
  });

  test.each([
    ['x25am/subdevice/a.ts', 'x25am/ptp/b.ts'],
    ['x25am/ptp/a.ts', 'x25am/iti/b.ts'],
    ['x25am/scf/a.ts', 'x25am/b.ts'],
    ['x25am/a.ts', 'x25am/extras/b.ts'],
  ])('the check of rooms catches %s importing %s', (from, to) => {
    expect(roomBreaches(new Map([[from, [to]]]))).toHaveLength(1);
  });

  test('the check of circles allows one inside a folder, and catches one that leaves it', () => {
    const circle = (third: string) => new Map(Object.entries({ 'a/1': ['a/2'], 'a/2': [third], [third]: ['a/1'] }));
    expect(circlesAcrossFolders(circle('a/3'))).toEqual([]);
    expect(circlesAcrossFolders(circle('a/b/3'))).toEqual(['a/2 imports a/b/3', 'a/b/3 imports a/1']);
  });
});

describe('the floors', () => {
  test('every source file keeps to its floor', () => {
    const paths = readdirSync(`${ROOT}/src`, { recursive: true, encoding: 'utf8' })
      .map((path) => path.replaceAll('\\', '/'))
      .filter((path) => path.endsWith('.ts') && path !== 'index.ts');
    const found = paths.flatMap((path) =>
      breaches(path, readFileSync(`${ROOT}/src/${path}`, 'utf8')).map((breach) => `${path} ${breach}`),
    );
    expect(paths.length).toBeGreaterThan(50);
    expect(found).toEqual([]);
  });

  test.each([
    ['codec/a.ts', "import { x } from '../lapb/link';", 'imports ../lapb/link'],
    ['line/a.ts', "import type { X } from '../network/network';", 'imports ../network/network'],
    ['x25am/ptp/a.ts', "export * from '../../index';", 'imports ../../index'],
    ['testing/a.ts', "await import('node:fs');", 'imports node:fs'],
    ['node/a.ts', "import ws from 'ws';", 'imports ws'],
    ['line/a.ts', 'Buffer.alloc(1);', 'uses Buffer'],
    ['testing/a.ts', 'process.nextTick(f);', 'uses process'],
    ['lapb/a.ts', 'async function f() {}', 'uses Promise'],
    ['circuits/a.ts', 'setTimeout(f, 1);', 'uses setTimeout'],
    ['extras/a.ts', '', 'extras is on no floor'],
  ])('the check catches %s: %s', (path, text, breach) => {
    expect(breaches(path, text)).toEqual([breach]);
  });

  test('the runtime dependencies are these and no others', () => {
    const manifest = JSON.parse(readFileSync(`${ROOT}/package.json`, 'utf8'));
    expect(Object.keys(manifest.dependencies)).toEqual(DEPENDENCIES);
  });
});
