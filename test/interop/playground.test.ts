import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from 'vitest';
import { launchChromium } from '../support/browser';
import { readAll } from '../trace/captures';

let server: ReturnType<typeof spawn>;
let browser: Awaited<ReturnType<typeof launchChromium>>;
let page: Awaited<ReturnType<typeof browser.newPage>>;
let url: string;
let errors: string[];

beforeAll(async () => {
  server = spawn(process.execPath, ['--import', 'tsx', 'examples/playground/serve.ts', '0'], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  [url] = /http:\/\/127\.0\.0\.1:\d+\//.exec(String(await once(server.stdout, 'data')));
  browser = await launchChromium();
});

afterAll(async () => {
  await browser?.close();
  server.kill();
});

beforeEach(async () => {
  errors = [];
  page = await browser.newPage({ viewport: { width: 1360, height: 720 } });
  page.on('pageerror', (error) => errors.push(error.message));
  page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
  await page.goto(url);
  await reach('Ready');
});

afterEach(async () => {
  await page.close();
  expect(errors).toEqual([]);
});

const reach = (state: string) => page.locator('#status', { hasText: state }).waitFor();
const press = (name: string) => page.getByRole('button', { name, exact: true }).click();
const rung = (text: string | RegExp) => page.locator('.rung', { hasText: text });
const logged = (side: string, text: string) =>
  page.locator(`#side-${side} .log li`, { hasText: text }).first().waitFor();

async function call() {
  await press('Place call');
  await reach('Connected');
}

async function send(side: string, text: string) {
  await page.locator(`#side-${side} [name=record]`).fill(text);
  await page.keyboard.press('Enter');
}

async function save(name: string) {
  const [download] = await Promise.all([page.waitForEvent('download'), press(name)]);
  return readFileSync(await download.path());
}

test('places a call, sends a record, shows its packets, and explains one that is clicked', async () => {
  await call();
  await send('A', 'hello');
  await logged('B', 'READ "hello"');
  expect(await rung('5 bytes: "hello"').count()).toBe(2);
  await rung('called=312099').first().click();
  expect(await page.locator('#inspector tr', { hasText: 'called address' }).innerText()).toContain('312099');
  expect(await page.locator('.lost').count()).toBe(0);
  const { lines } = await readAll(await save('Save as pcapng'));
  expect(lines.filter((line) => line.endsWith('68 65 6c 6c 6f'))).toHaveLength(2);
});

test('every PTP mode carries a long record both ways, call after call', async () => {
  for (const [mode, read] of [
    ['0', `READ "${'x'.repeat(128)}0"`],
    ['1', 'READ MCW 0000 "1"'],
    ['2', 'READ MCW 0000 "2"'],
    ['3', `READ MCW 0000 "${'x'.repeat(128)}3"`],
  ]) {
    await page.getByLabel('PTP mode').selectOption(mode);
    await call();
    for (const [from, to] of ['AB', 'BA']) {
      await send(from, 'x'.repeat(128) + mode);
      await logged(to, read);
    }
    await press('Clear call');
    await reach('Ready');
  }
  expect(await rung(/Clear Confirmation/).count()).toBe(8);
});

test('with loss, frames are shown lost and the record still arrives', async () => {
  await call();
  await page.getByLabel('Frame loss').fill('20');
  await send('A', `${'x'.repeat(900)}end`);
  await logged('B', 'end"');
  expect(await page.locator('.lost').count()).toBeGreaterThan(0);
});

test("the link's own frames can be hidden", async () => {
  const shown = async () => [await rung('SABM').first().isVisible(), await rung('Restart').first().isVisible()];
  expect(await shown()).toEqual([true, true]);
  await page.getByLabel('LAPB frames').uncheck();
  expect(await shown()).toEqual([false, true]);
});

test('works from the keyboard alone', async () => {
  for (const key of ['Tab', 'Tab', 'Tab', 'Enter']) await page.keyboard.press(key);
  await reach('Connected');
  await page.getByRole('button', { name: 'Erase' }).focus();
  for (const key of ['Tab', 'Home']) await page.keyboard.press(key);
  expect(await page.locator('#inspector .summary').innerText()).toMatch(/^SABM/);
});

test('decodes pasted hex, and says what is wrong with other text', async () => {
  await page.getByLabel('paste hex').fill('0x10, 0x01, 0x13, 0x0D, 0x40');
  expect(await page.locator('#inspector').innerText()).toContain('13 (not obtainable)');
  await page.getByLabel('paste hex').fill('10 zz');
  expect(await page.locator('#inspector').innerText()).toBe('line 1: "zz" is not hex');
});

test('markup typed as data stays text, on the page and in the SVG', async () => {
  const markup = '</text><img src=x onerror=alert(1)>&';
  await call();
  await send('A', markup);
  await logged('B', markup);
  await rung(markup).first().click();
  expect(await page.locator('#inspector').innerText()).toContain(markup);
  expect(await page.locator('img').count()).toBe(0);
  const svg = await page.evaluate(
    (source) => {
      const root = new DOMParser().parseFromString(source, 'image/svg+xml').documentElement;
      const children = [...root.querySelectorAll('*')];
      return {
        tags: [...new Set(children.map((child) => child.tagName))],
        text: children.map((child) => child.textContent).join(' '),
      };
    },
    String(await save('Save as SVG')),
  );
  expect(svg.tags).toEqual(['title', 'rect', 'path', 'text']);
  expect(svg.text).toContain(markup);
});
