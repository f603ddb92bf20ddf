// Real Chromium, driven by Playwright.

import { which } from './needs.js';

const CHROMIUM = process.env.HYPERBED_CHROMIUM ?? which('chromium') ?? which('chromium-browser');

export const HAS_CHROMIUM = [CHROMIUM, 'apt-get install chromium, or set HYPERBED_CHROMIUM to a browser'];

export async function launchBrowser() {
  const { chromium } = await import('playwright-core');
  // Without these, it calls home.
  const quiet = ['--disable-quic', '--disable-background-networking', '--disable-component-update', '--disable-sync'];
  return chromium.launch({ executablePath: CHROMIUM, args: ['--disable-gpu', '--no-first-run', ...quiet] });
}

/** A page with a context of its own. It gathers its console's `errors`, and its requests to anywhere else as `strays`. */
export async function openPage(browser, url, options = {}) {
  const page = await browser.newPage({ viewport: { width: 1280, height: 900 }, ...options });
  const seen = { errors: [], strays: [] };
  const home = url.startsWith('file:') ? url.split('#')[0] : `${new URL(url).origin}/`;
  page.on('console', (message) => message.type() === 'error' && seen.errors.push(message.text()));
  page.on('pageerror', (error) => seen.errors.push(String(error)));
  page.on('request', (request) => request.url().startsWith(home) || seen.strays.push(request.url()));
  page.setDefaultTimeout(60_000);
  await page.goto(url);
  return Object.assign(page, { seen });
}

/** The latency in the overview's headline, or NaN while it has none. */
export async function shownLatencyMs(page) {
  const text = await page.evaluate('document.getElementById("latency")?.textContent ?? ""');
  const [number, unit] = text.split(/\s/);
  return Number(number) * { µs: 0.001, ms: 1, s: 1000 }[unit];
}

export function button(page, name) {
  return page.getByRole('button', { name, exact: true });
}

export function link(page, name) {
  return page.getByRole('link', { name, exact: true });
}
