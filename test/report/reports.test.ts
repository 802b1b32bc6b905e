import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { describe, expect, it, onTestFinished } from 'vitest';
import { buggy, readJson, scratchFile, scratchFolder, x86diff } from '../support/cli.js';
import { findProgram, needs } from '../support/needs.js';

const MARKUP = '<img src=x onerror="window.injected=1"></script> [a](b) | `';

/** A run with a new finding, a crash whose output is markup, a known finding and a fixed one. */
async function reportFolder() {
  const recorded = await x86diff(['run', '-', '--json'], {
    input: ['4811d8', 'f8', '4899'].map((code) => JSON.stringify({ name: MARKUP, code })).join('\n'),
  });
  const out = scratchFolder();
  const replay = [
    'replay',
    scratchFile('cases.jsonl', recorded.stdout),
    ...buggy('flag', 'markup', 'register'),
    '--out',
    out,
  ];
  await x86diff(replay);
  const known = readJson(out, 'summary.json').findings.find(({ fields }) => fields.includes('rdx'));
  const fixed = { id: 'nop-old', title: MARKUP, case: { code: '90', expect: { regs: { rip: '0x10000001' } } } };
  const baseline = { findings: [{ id: known.id, note: MARKUP, link: 'javascript:window.injected=1' }, fixed] };
  const { stdout } = await x86diff([...replay, '--baseline', scratchFile('known.json', JSON.stringify(baseline))]);
  return { out, stdout };
}

async function openPage(path, options = {}) {
  const browser = await chromium.launch({ executablePath: findProgram('chromium') });
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ offline: true, permissions: ['clipboard-read', 'clipboard-write'], ...options });
  const problems = [];
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('console', (message) => problems.push(message.text()));
  await page.goto(pathToFileURL(path).href);
  return { page, problems, shown: () => page.locator('.finding:not([hidden])').count() };
}

it('keeps markup as text in the terminal and in Markdown', async () => {
  const { out, stdout } = await reportFolder();
  expect(stdout).toContain('2 new findings, 1 known, 1 fixed');
  expect(stdout).not.toContain('\u001b');
  const reports = readJson(out, 'summary.json').findings.map(({ id }) => join('findings', id, 'report.md'));
  for (const name of ['summary.md', ...reports]) {
    const outsideFences = readFileSync(join(out, name), 'utf8').replace(/^(`{3,})\w+\n[\s\S]*?\n\1$/gm, '');
    expect(outsideFences).not.toMatch(/<img|<\/script|(?<!\\)\]\(/);
  }
});

it('writes no C program for a case with more regions than that can map', async () => {
  const reproducersWith = async (regions) => {
    const map = Array.from({ length: regions }, (_, index) => ({
      address: 0x3000_0000 + index * 0x2000,
      size: 0x1000,
    }));
    const wrong = { code: '90', map, expect: { regs: { rax: '0x1', rip: '0x10000001' } } };
    const out = scratchFolder();
    await x86diff(['replay', '-', '--out', out], { input: JSON.stringify(wrong) });
    return readdirSync(join(out, 'findings', readJson(out, 'summary.json').findings[0].id));
  };
  expect(await reproducersWith(2)).toContain('repro.c');
  expect(await reproducersWith(70)).not.toContain('repro.c');
});

describe('in a browser', () => {
  it('the page searches, filters, copies and keeps markup as text, by keyboard', async (context) => {
    needs(context, 'chromium');
    const { out } = await reportFolder();
    const { page, problems, shown } = await openPage(join(out, 'report.html'));
    expect(await shown()).toBe(4);
    // The first finding starts open.
    await page.locator('.finding[open] summary').press('Enter');
    await page.keyboard.press('/');
    await page.keyboard.type('adc');
    expect(await shown()).toBe(1);
    await page.locator('.finding:not([hidden]) summary').press('Enter');
    expect(await page.locator('.finding:not([hidden]) .actual mark').textContent()).toBe('1');
    await page.locator('.finding:not([hidden]) button').first().press('Enter');
    await expect
      .poll(() => page.evaluate(() => navigator.clipboard.readText()), { timeout: 20_000 })
      .toContain('x86diff replay -');
    await page.fill('#search', '');
    await page.locator('[value=new]').press('Space');
    expect(await shown()).toBe(2);
    await page.locator('.map td[tabindex="0"]').first().press('ArrowRight');
    expect(await page.textContent('#cell')).toMatch(/^01 add: 0 agreed/);
    expect(await page.locator('.map td.differed').count()).toBe(3);
    expect(await page.locator('img, a[href^=javascript]').count()).toBe(0);
    expect(await page.textContent('body')).toContain(MARKUP);
    expect(problems).toEqual([]);

    const parseXml = (text) => {
      const xml = new DOMParser().parseFromString(text, 'text/xml');
      return ['parsererror', 'img', 'testcase', 'failure', 'skipped'].map(
        (tag) => xml.getElementsByTagName(tag).length,
      );
    };
    expect(await page.evaluate(parseXml, readFileSync(join(out, 'junit.xml'), 'utf8'))).toEqual([0, 0, 5, 2, 1]);
  });

  it('the page holds 1,000 findings, in the dark', async (context) => {
    needs(context, 'chromium');
    const { out } = await reportFolder();
    const summary = readJson(out, 'summary.json');
    const findings = Array.from({ length: 1000 }, (_, index) => ({
      ...summary.findings[index % 3],
      id: `copy-${index}-x`,
    }));
    const { htmlReport } = await import('../../src/report/html/page.js');
    writeFileSync(
      join(out, 'many.html'),
      htmlReport({ ...summary, findings, fixed: [], entries: [], complete: false }),
    );
    const { page, shown } = await openPage(join(out, 'many.html'), { colorScheme: 'dark' });
    expect(await shown()).toBe(1000);
    expect(await page.getByText('The run has not reached its end').isVisible()).toBe(true);
    await page.fill('#search', 'copy-999-');
    expect(await shown()).toBe(1);
    const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
    expect(await background()).toBe('rgb(20, 23, 28)');
    await page.click('#theme');
    expect(await background()).toBe('rgb(255, 255, 255)');
  });
});
