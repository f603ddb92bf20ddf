// Runs the same experiments on modelled guests and on real Linux, and prints them side by side.
// As root, with iputils-ping, iperf3, httperf and python3: npm run beside-real [ping] [tcp] [web]

import { parseScenario, run } from 'hyperbed';

/** @typedef {{ what: string, model?: number, real: number, target: string, met: boolean, degraded: boolean }} Row */

const SECONDS = 8;

/**
 * A client, and a server in one of `vms` busy VMs that share a core.
 * @param {{ real: boolean, vms: number, scheduler: string, client?: object, server?: object, workloads: object }} settings
 */
async function measure({ real, vms, scheduler, client, server, workloads }) {
  const guest = real ? 'linux' : 'model';
  const scenario = {
    clock: real ? 'real' : 'virtual',
    warmup: '500ms',
    duration: `${real ? 5 * SECONDS : SECONDS}s`,
    hosts: {
      client: { guest, ...client },
      xen: {
        scheduler,
        vms: {
          server: { guest, load: '100%', latencySensitive: true, ...server },
          noisy: { count: vms - 1, load: '100%' },
        },
      },
    },
    workloads,
  };
  const { error, runs } = await run(parseScenario(scenario));
  const probe = runs[0]?.workloads.probe;
  if (error !== undefined || probe === undefined) throw new Error(error);
  if (real && probe.exitCode !== 0) throw new Error(`a program failed: ${probe.stderr}${probe.stdout}`);
  return { probe, stdout: String(probe.stdout), degraded: runs[0]?.fidelity.verdict === 'degraded' };
}

/** @param {string} text @param {RegExp} pattern */
function figureIn(text, pattern) {
  const figure = pattern.exec(text)?.[1];
  if (figure === undefined) throw new Error(`found no ${pattern} in: ${text}`);
  return Number(figure);
}

/** @param {string} line */
const program = (line) => ({ type: 'command', vm: 'client', run: line });
/** @param {string} line @param {number} readyPort */
const service = (line, readyPort) => ({ type: 'command', vm: 'server', run: line, background: true, readyPort });

/** @returns {AsyncGenerator<Row>} */
async function* ping() {
  for (const scheduler of ['credit', 'vslicer']) {
    const common = { vms: 4, scheduler };
    const probe = { type: 'ping', from: 'client', to: 'server', count: 150 };
    const modelled = await measure({ ...common, real: false, workloads: { probe } });
    const model = /** @type {{ mean: number }} */ (modelled.probe.rttMs).mean;
    const workloads = { probe: program('ping -q -c 150 -i 0.053 server') };
    const { stdout, degraded } = await measure({ ...common, real: true, workloads });
    const real = figureIn(stdout, /= [\d.]+\/([\d.]+)\//);
    const met = Math.abs(real - model) <= Math.max(2, 0.15 * model);
    yield { what: `ping, ${scheduler}, 4 VMs (ms)`, model, real, target: 'within 15% or 2 ms', met, degraded };
  }
}

/** @param {{ vms: number, scheduler: string, server?: object }} common @param {boolean} pacing */
async function transfer(common, pacing) {
  const probe = { type: 'tcp', from: 'client', to: 'server' };
  // Today's Linux has no prequeue and no backlog ACK.
  const server = { ...common.server, ackOffload: 'none', tcp: { prequeue: false } };
  const modelled = await measure({ ...common, real: false, server, client: { tcp: { pacing } }, workloads: { probe } });
  const model = Number(modelled.probe.throughputMbit);
  const workloads = {
    sink: service('iperf3 --server', 5201),
    // Any limit, however high, turns on Linux's pacing.
    probe: program(`iperf3 --client server --time ${SECONDS} --interval 0 --json${pacing ? ' --fq-rate 10G' : ''}`),
  };
  const { stdout, degraded } = await measure({ ...common, real: true, workloads });
  const { sum_received: received, sender_tcp_congestion: congestion } = JSON.parse(stdout).end;
  if (congestion !== 'cubic') throw new Error(`iperf3 used ${congestion}, not CUBIC`);
  return { model, real: received.bits_per_second / 1e6, degraded };
}

/** @returns {AsyncGenerator<Row>} */
async function* tcp() {
  let credit = Infinity;
  for (const pacing of [true, false]) {
    for (const vms of [1, 2, 3, 4, 5]) {
      const row = await transfer({ vms, scheduler: 'credit' }, pacing);
      if (vms === 4) credit = row.real;
      const what = `iperf3${pacing ? ' paced' : ''}, credit, ${vms} VM${vms > 1 ? 's' : ''} (Mbit/s)`;
      yield { what, ...row, target: 'within 25%', met: Math.abs(row.real - row.model) <= 0.25 * row.model };
    }
  }
  const row = await transfer({ vms: 4, scheduler: 'vturbo', server: { receiveBuffer: '40MiB' } }, false);
  yield { what: 'iperf3, vturbo, 4 VMs, 40 MiB (Mbit/s)', ...row, target: 'twice credit', met: row.real > 2 * credit };
}

/** The model has no counterpart of this server. @returns {AsyncGenerator<Row>} */
async function* web() {
  let credit;
  for (const scheduler of ['credit', 'vslicer']) {
    const workloads = {
      web: service('exec python3 -m http.server 80 --directory "$PWD" 2>/dev/null', 80),
      probe: program(`httperf --server server --uri /package.json --rate 13 --num-conns ${13 * SECONDS} --timeout 10`),
    };
    const { stdout, degraded } = await measure({ vms: 4, scheduler, real: true, workloads });
    const real = figureIn(stdout, /Connection time \[ms\]: min \S+ avg (\S+)/);
    const met = figureIn(stdout, /2xx=(\d+)/) === 13 * SECONDS && real < (credit ?? Infinity);
    const target = credit === undefined ? 'all answered' : 'faster than credit';
    yield { what: `httperf, ${scheduler}, 4 VMs (ms)`, real, target, met, degraded };
    credit = real;
  }
}

const wanted = process.argv.slice(2);
const experiments = Object.entries({ ping, tcp, web }).filter(([name]) => !wanted.length || wanted.includes(name));
try {
  if (experiments.length < Math.max(1, wanted.length)) throw new Error('name any of ping, tcp and web, or nothing');
  console.log('| Experiment | Model | Real | Target | Verdict |\n|---|---|---|---|---|');
  for (const [, experiment] of experiments) {
    for await (const { what, model, real, target, met, degraded } of experiment()) {
      const verdict = `${met ? 'met' : 'MISSED'}${degraded ? ' (the run lagged)' : ''}`;
      console.log(`| ${what} | ${model?.toFixed(1) ?? '-'} | ${real.toFixed(1)} | ${target} | ${verdict} |`);
      if (!met) process.exitCode = 1;
    }
  }
} catch (error) {
  console.error(/** @type {Error} */ (error).message);
  process.exitCode = 1;
}
