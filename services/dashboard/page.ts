import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Sample } from '../runner/sample.js';
import type { Scene } from '../runner/scene.js';
import type { RunRecord } from '../store/store.js';
import { Failure } from '../system/failure.js';
import { PACKAGE_ROOT } from '../system/package.js';

/** All that the page needs of one run, to show it without a controller. */
export interface Report {
  readonly record: RunRecord;
  readonly samples: readonly Sample[];
  readonly scenes: readonly Scene[];
}

const ICON =
  "%3Csvg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 8 8'%3E%3Cpath d='M0 1h5v3H0z' fill='%2356b4e9'/%3E" +
  "%3Cpath d='M3 4h5v3H3z' fill='%23e8701a'/%3E%3C/svg%3E";

function bundled(name: string): string {
  try {
    return readFileSync(join(PACKAGE_ROOT, 'dist', 'dashboard', name), 'utf8');
  } catch {
    throw new Failure(`the dashboard has not been built: run "npm run build" in ${PACKAGE_ROOT}`);
  }
}

/** The dashboard as one HTML file. Its policy lets it run its own script alone, and a report reach nothing at all. */
export function pageOf(report?: Report): string {
  const [script, style] = [bundled('page.js'), bundled('page.css')];
  const hash = (text: string): string => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;
  const policy = [
    "default-src 'none'",
    `script-src ${hash(script)}`,
    `style-src ${hash(style)}`,
    'img-src data:',
    `connect-src ${report ? "'none'" : "'self'"}`,
    "base-uri 'none'",
    "form-action 'none'",
  ];
  // Without a "<", no text of a user's can end the element.
  const data = report && JSON.stringify(report).replaceAll('<', '\\u003c');
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="content-security-policy" content="${policy.join('; ')}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Hyperbed</title>
<link rel="icon" href="data:image/svg+xml,${ICON}">
<style>${style}</style>
<div id="app"></div>
<noscript>This page needs JavaScript.</noscript>
${data ? `<script type="application/json" id="report">${data}</script>\n` : ''}<script>${script}</script>
</html>
`;
}
