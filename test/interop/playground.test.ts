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

/** The text of every READ so far, joined. */
async function received(side: string) {
  const lines = await page.locator(`#side-${side} .log li`, { hasText: /^READ/ }).allInnerTexts();
  return lines.map((line) => JSON.parse(/".*"$/.exec(line)?.[0] ?? '""')).join('');
}

test.each(['0', '1', '2', '3'])('mode %s shows accents, spaces and long records as they were typed', async (mode) => {
  await page.getByLabel('PTP mode').selectOption(mode);
  await call();
  const [accented, longest] = [`${'x'.repeat(127)}été   à Noël`, `${'y'.repeat(4093)}end`];
  for (const text of [accented, longest]) await send('A', text);
  await logged('B', 'end"');
  expect(await received('B')).toBe(accented + longest);
  expect(await page.locator('#side-A .log').innerText()).toContain('été   à Noël');
  await send('A', `${longest}!`);
  await logged('A', 'Not sent: 4097 bytes');
});

const boxOf = (selector: string) => page.locator(selector).first().boundingBox();

test.each([1360, 1024, 390])('at %i px, a chosen packet is explained in sight, with room to read it', async (width) => {
  await page.setViewportSize({ width, height: 720 });
  await call();
  await send('A', 'x'.repeat(128));
  await logged('B', 'READ');
  await rung('128 bytes').first().click();
  expect((await boxOf('#inspector .value')).width).toBeGreaterThan(130);
  expect((await boxOf('[name=record]')).width).toBeGreaterThan(130);
  const inspector = await boxOf('#inspector');
  expect(inspector.y + inspector.height).toBeLessThanOrEqual(720);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(width);

  await page.locator('#inspector tr').last().focus();
  for (let row = await page.locator('#inspector tr').count(); row > 1; row--) {
    await page.keyboard.press('Shift+Tab');
    const [octets, focused] = [await boxOf('.octets'), await boxOf('tr:focus')];
    expect(focused.y).toBeGreaterThanOrEqual(octets.y + octets.height - 1);
  }
});

test('the logs follow their ends through a resize, until the reader scrolls up', async () => {
  const belowEnd = (selector: string) =>
    page.locator(selector).evaluate((list) => list.scrollHeight - list.scrollTop - list.clientHeight);
  await call();
  await send('A', `${'x'.repeat(1500)}one`);
  await logged('B', 'one"');
  await page.setViewportSize({ width: 1024, height: 500 });
  await send('A', 'two');
  await logged('B', 'two"');
  for (const list of ['#side-B .log', '#rungs']) await expect.poll(() => belowEnd(list)).toBeLessThan(2);

  await page.locator('#side-B .log').hover();
  await page.mouse.wheel(0, -10_000);
  await expect.poll(() => page.locator('#side-B .log').evaluate((list) => list.scrollTop)).toBe(0);
  await send('A', 'three');
  await logged('B', 'three"');
  expect(await belowEnd('#side-B .log')).toBeGreaterThan(100);
});

test.each(['0', '1', '2', '3'])('a normal end in mode %s shows no error', async (mode) => {
  await page.getByLabel('PTP mode').selectOption(mode);
  await call();
  await press('Clear call');
  await reach('Ready');
  expect(await page.locator('.log .error').allInnerTexts()).toEqual([]);
});

test('a double click places the call, and leaves it up', async () => {
  await page.locator('#call').hover();
  for (const clickCount of [1, 2]) {
    await page.mouse.down({ clickCount });
    await page.mouse.up({ clickCount });
    await reach('Connected');
  }
  await send('A', 'still here');
  await logged('B', 'still here');
  expect(await rung('Clear').count()).toBe(0);
});

/** Past the slider's own limit, so that the outcome does not depend on luck. */
async function loseEverything() {
  await page.getByLabel('Frame loss').evaluate((slider) => slider.setAttribute('max', '100'));
  await page.getByLabel('Frame loss').fill('100');
}

test('a clear that loss holds up can be cancelled, and the next call works', async () => {
  await call();
  await loseEverything();
  await press('Clear call');
  await reach('Clearing');
  await press('Cancel');
  await reach('Ready');
  await page.getByLabel('Frame loss').fill('0');
  await call();
  await send('A', 'again');
  await logged('B', 'READ "again"');
});

test('the saved files hold what the screen shows', async () => {
  await call();
  await page.getByLabel('LAPB frames').uncheck();
  await loseEverything();
  await send('A', 'hello');
  await page.locator('.data .lost').first().waitFor();
  await page.getByLabel('Frame loss').fill('0');
  await logged('B', 'READ "hello"');
  await page.locator('.side-A', { hasText: 'RR ch=' }).waitFor();
  const screen = await page.locator('.rung:visible').evaluateAll((rungs) =>
    rungs.map(({ classList }) => ({
      side: classList.contains('side-A') ? 'A' : 'B',
      rightwards: classList.contains('right'),
      lost: classList.contains('lost'),
    })),
  );

  const svg = String(await save('Save as SVG'));
  const rails = [...svg.matchAll(/d="M(\d+) \d+V/g)].map(([, x]) => Number(x));
  const arrows = [...svg.matchAll(/d="M(\d+) \d+H(\d+)"[^>]*dasharray="(\w+)/g)].map(([, from, to, dashes]) => ({
    side: Math.min(+from, +to) === rails[0] ? 'A' : 'B',
    rightwards: +to > +from,
    lost: dashes !== 'none',
  }));
  expect(rails).toHaveLength(3);
  expect(arrows).toEqual(screen);

  const { records } = await readAll(await save('Save as pcapng'));
  expect(records.map(({ name }) => name)).toEqual(screen.map(({ side, lost }) => `$${side}${lost ? ' lost' : ''}`));
});
