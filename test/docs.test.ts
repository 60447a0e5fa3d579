/**
 * Runs every sample in the README and the docs against the built package.
 *
 * A `ts` block is a whole program, and an `output` block right after it is what it prints. A `console` block holds
 * shell commands behind `$ `, with their output. A file's `console` blocks share one folder, and run in order.
 * The tutorial installs the package, so `interop/tutorial.test.ts` runs its blocks.
 */
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, posix } from 'node:path';
import { transformSync } from 'esbuild';
import { describe, expect, test } from 'vitest';
import { Gateway } from 'x25am/gateway';
import { ROOT, run, scratchFolder } from './support/run';

const PAGES = [
  ...readdirSync(ROOT),
  ...['docs', 'docs/guides', 'docs/reference'].flatMap((folder) =>
    readdirSync(join(ROOT, folder)).map((name) => `${folder}/${name}`),
  ),
].filter((name) => name.endsWith('.md'));
const read = (page: string) => readFileSync(join(ROOT, page), 'utf8');

const blocks = PAGES.filter((page) => page !== 'docs/guides/tutorial.md')
  .flatMap((page) => {
    const text = read(page);
    return [...text.matchAll(/^```(\w*)\n([\s\S]*?)^```$/gm)].map(({ 1: language = '', 2: code = '', index }) => {
      const line = text.slice(0, index).split('\n').length;
      return { page, language, code, title: `${page}:${line}`, file: `${page.replace(/\W/g, '-')}-${line}` };
    });
  })
  .map((block, index, all) => {
    const next = all[index + 1];
    return { ...block, output: next?.language === 'output' ? next.code : undefined };
  });

const folder = scratchFolder('docs');
const programs = blocks.filter(({ language }) => language === 'ts');
const sessions = blocks.filter(({ language }) => language === 'console');

/** Node's helpers for events must accept every emitter of ours. */
const NODE_EVENTS = `
  import { on, once } from 'node:events';
  import type { Circuit, Line, QllcLink, X25AM, X3PAD } from 'x25am';
  import type { XotTransport } from 'x25am/node';
  declare const emitter: Circuit | Line | QllcLink | X25AM | X3PAD | XotTransport;
  await once(emitter, 'up');
  on(emitter, 'up');
`;

describe('programs', () => {
  // The guide to testing imports the server that it tests.
  const server = read('examples/nowait-server.ts');
  writeFileSync(join(folder, 'nowait-server.ts'), server);
  writeFileSync(join(folder, 'nowait-server.js'), transformSync(server, { loader: 'ts' }).code);

  test.each(programs)('$title runs and exits by itself', async ({ code, file, output }) => {
    const isVitest = code.includes("from 'vitest'");
    const path = join(folder, `${file}${isVitest ? '.test' : ''}.mjs`);
    writeFileSync(path, transformSync(code, { loader: 'ts', format: 'esm' }).code);
    writeFileSync(join(folder, 'vitest.config.mjs'), 'export default {};');
    const args = isVitest ? [join(ROOT, 'node_modules/vitest/vitest.mjs'), 'run', path] : [path];
    const { status, stdout, stderr } = await run(process.execPath, args, folder);
    expect(status, stdout + stderr).toBe(0);
    if (output !== undefined) expect(stdout).toBe(output);
  });

  test('they all type-check strictly against the built declarations', async () => {
    for (const { code, file } of programs) writeFileSync(join(folder, `${file}.mts`), code);
    writeFileSync(join(folder, 'node-events.mts'), NODE_EVENTS);
    const compilerOptions = { strict: true, noEmit: true, module: 'nodenext', types: ['node'], skipLibCheck: true };
    writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions, include: ['*.mts'] }));
    const tsc = join(ROOT, 'node_modules/typescript/bin/tsc');
    expect(await run(process.execPath, [tsc, '-p', folder])).toEqual({ status: 0, stdout: '', stderr: '' });
  });
});

test.each(sessions)('the commands at $title print what is shown', async ({ page, code }) => {
  const lines = code.trimEnd().split('\n');
  const isCommand = (line: string) => line.startsWith('$ ');
  const npx = `npx() { shift; "${process.execPath}" "${join(ROOT, 'dist/cli.js')}" "$@"; }`;
  const script = ['exec 2>&1', npx, ...lines.filter(isCommand).map((line) => line.slice(2))].join('\n');
  const cwd = join(folder, page);
  mkdirSync(cwd, { recursive: true });
  const { stdout } = await run('sh', ['-c', script], cwd);
  expect(stdout.trimEnd()).toBe(
    lines
      .filter((line) => !isCommand(line))
      .join('\n')
      .trimEnd(),
  );
});

test.each(blocks.filter(({ language }) => language === 'json'))('$title configures a gateway', ({ code }) => {
  expect(() => new Gateway(JSON.parse(code))).not.toThrow();
});

test('no block is in a language that escapes these tests', () => {
  const known = ['ts', 'output', 'console', 'text', 'sh', 'json'];
  expect(blocks.filter(({ language }) => !known.includes(language)).map(({ title }) => title)).toEqual([]);
});

test('every npm script that the docs name exists', () => {
  const { scripts } = JSON.parse(read('package.json'));
  const named = PAGES.flatMap((page) => [...read(page).matchAll(/npm run ([\w:]+)/g)].map((match) => match[1] ?? ''));
  expect(named.filter((name) => !(name in scripts))).toEqual([]);
});

/** The files and folders that a page links to, from the root. */
function linksOf(page: string) {
  const prose = read(page).replace(/^```[\s\S]*?^```$|`[^`\n]*`/gm, '');
  return [...prose.matchAll(/\]\((?!https?:|#)([^)#]+)/g)].map(([, target = '']) => posix.join(dirname(page), target));
}

test.each(PAGES)('every link in %s leads to a file', (page) => {
  expect(linksOf(page).filter((target) => !existsSync(join(ROOT, target)))).toEqual([]);
});

test('the links work in the installed package, except those from a reference page to a test', async () => {
  // Some versions of npm run `prepare` for every pack, which would rebuild `dist` under the other tests.
  const { scripts: _, ...manifest } = JSON.parse(read('package.json'));
  const copy = join(folder, 'package');
  for (const name of [...PAGES, 'docs', 'examples', 'LICENSE'])
    cpSync(join(ROOT, name), join(copy, name), { recursive: true });
  writeFileSync(join(copy, 'package.json'), JSON.stringify(manifest));
  const { stdout } = await run('npm', ['pack', '--dry-run', '--json'], copy);
  const packed: string[] = JSON.parse(stdout)[0].files.map(({ path }: { path: string }) => path);

  const isPacked = (target: string) => packed.some((path) => path === target || path.startsWith(`${target}/`));
  const needed = PAGES.flatMap((page) =>
    linksOf(page).filter((target) => !(page.startsWith('docs/reference/') && target.startsWith('test/'))),
  );
  expect(needed).toContain('docs/guides/tutorial.md');
  expect(needed.filter((target) => !isPacked(target))).toEqual([]);
});

test('the README and the docs stay under 50,000 words, as `wc -w` counts them', () => {
  const manual = PAGES.filter((page) => page === 'README.md' || page.startsWith('docs/'));
  expect(manual.flatMap((page) => read(page).match(/\S+/g)).length).toBeLessThan(50_000);
});
