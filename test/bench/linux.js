import { command, HAS_LINUX, LINUX, runReal } from '../support/linux.js';

const SECONDS = 10;
/** The default link, there and back. */
const LINK_MS = 0.1;

/** Runs one line on a bare Linux host, beside a Linux VM that has a core to itself. */
async function measured(line, server) {
  const { workloads, fidelity } = await runReal({
    hosts: { client: LINUX, xen: { vms: { vm: LINUX } } },
    workloads: {
      probe: command('client', line),
      ...(server && { server: command(server, 'iperf3 --server', { background: true, readyPort: 5201 }) }),
    },
  });
  return { stdout: workloads.probe.stdout, lagMs: fidelity.lagMs.p99 };
}

async function iperf(server, seconds) {
  const { stdout, lagMs } = await measured(`iperf3 --client ${server} --time ${seconds} --interval 0 --json`, server);
  return { mbit: JSON.parse(stdout).end.sum_received.bits_per_second / 1e6, lagMs };
}

async function pingMs(target) {
  const { stdout } = await measured(`ping -q -c 500 -i 0.01 ${target}`);
  return Number(/= [\d.]+\/([\d.]+)/.exec(stdout)[1]);
}

export default async function* linux() {
  if (!HAS_LINUX) {
    yield { what: 'Linux guests', figure: 'not measured: it needs root, ping and iperf3' };
    return;
  }
  const [through, direct] = [await iperf('vm', SECONDS), await iperf('client', 2)];
  yield {
    what: 'iperf3 into a Linux VM with a core to itself, over 1 Gbit/s',
    figure: `${through.mbit.toFixed(0)} Mbit/s with a p99 lag of ${through.lagMs.toFixed(2)} ms; ${direct.mbit.toFixed(0)} on loopback`,
    target: 'at least 900 Mbit/s',
    met: through.mbit >= 900,
  };
  const [meanMs, loopbackMs] = [await pingMs('vm'), await pingMs('localhost')];
  const addedMs = meanMs - LINK_MS - loopbackMs;
  yield {
    what: 'added to a ping of that VM',
    figure: `${addedMs.toFixed(2)} ms: a mean of ${meanMs} ms, less the link's ${LINK_MS} and ${loopbackMs} on loopback`,
    target: 'under 0.3 ms',
    met: addedMs < 0.3,
  };
}
