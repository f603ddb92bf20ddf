import { render } from 'preact';
import { App } from './app.js';
import { feed, REPORT } from './data/source.js';

if (!REPORT) void feed.connect();
render(<App />, document.getElementById('app') as HTMLElement);
