// Faults on real containers. containers.test.js runs these on its engine, whose image is built already.

import * as assert from 'uvu/assert';
import { eventually } from '../../support/cli.js';
import { BASE, docker } from '../../support/docker.js';
import { kvm, MIB, reading, seeded, sha256 } from '../../support/hdfs.js';
import { apiAt } from '../../support/servers.js';

const compose = (...args) => docker('compose', '--file', 'compose.yaml', '--file', 'compose/chaos.yaml', ...args);
const inspect = async (name) => JSON.parse(await docker('inspect', name))[0];

/** A read of about three seconds from host2, whose container is killed after one. */
function doomedRead(datanodes) {
  return {
    clock: 'real',
    duration: '120s',
    network: { netem: 'delay 2ms' },
    hosts: { host1: kvm({ client: {} }), host2: kvm({ dn2: {} }), host3: kvm({ dn3: {} }) },
    hdfs: {
      namenode: 'client',
      datanodes: ['dn2', 'dn3'],
      read: 'vread',
      capacity: '32MiB',
      timeout: '1500ms',
      files: { '/f': { size: '4MiB', datanodes, replication: datanodes.length } },
    },
    workloads: { read: reading('/f', { request: '64KiB', rate: '11mbit' }) },
    faults: [{ type: 'container-kill', host: 'host2', at: '1s' }],
  };
}

export async function faultsOnContainers() {
  const labels = ['project=hyperbed2', 'service=host2'].flatMap((label) => ['--label', `com.docker.compose.${label}`]);
  const decoy = await docker('run', '--detach', '--name', 'hyperbed-host2-2', ...labels, BASE, 'sleep', '900');
  const { State: untouched } = await inspect(decoy);
  process.env.HYPERBED_DOCKER_SOCKET = process.env.DOCKER_HOST.replace('unix://', '');
  await compose('up', '--detach', '--no-build', '--wait');
  try {
    const api = apiAt('http://127.0.0.1:8080');
    const whole = () =>
      eventually('the agents', async () => (await api.get('/api/agents').catch(() => [])).length === 3);
    const read = async (datanodes) => {
      await whole();
      const { id } = await api.post('/api/runs', { scenario: doomedRead(datanodes) });
      const { result, error } = await api.ended(id);
      assert.is(error, undefined);
      assert.match(result.runs[0].warnings.join(), 'host host2 was lost');
      return result.runs[0].workloads.read;
    };
    const spared = await read(['dn2', 'dn3']);
    assert.equal([spared.sha256, spared.failovers], [sha256(seeded('/f', 4 * MIB)), 1]);
    assert.match((await read(['dn2'])).error, /could not read blk_\d+ of \/f: dn2: .*timed out/);

    await whole();
    const scenario = { clock: 'real', duration: 'forever', hosts: { host1: {}, host2: {}, host3: {} } };
    const { id } = await api.post('/api/runs', { scenario });
    await api.measured(id, 1);
    await breakAndRestart(api, `/api/runs/${id}/faults`);
    await whole();
    assert.equal((await inspect(decoy)).State, untouched);
  } finally {
    await compose('down', '--volumes', '--timeout', '1');
    await docker('rm', '--force', decoy);
  }
}

async function breakAndRestart(api, faults) {
  const kernel = await api.call('POST', faults, { type: 'netem', from: 'host1', netem: 'delay 1ms', engine: 'kernel' });
  // It depends on this machine's kernel. kernel-netem.test.js has one with netem.
  if (kernel.status === 201) assert.match(await docker('exec', 'hyperbed-host1-1', 'tc', 'qdisc'), 'delay 1ms');
  else assert.match(kernel.body.error, /this kernel has no netem.*"engine: model"/, kernel.body.error);

  const { StartedAt } = (await inspect('hyperbed-nats-1')).State;
  await api.post(faults, { type: 'broker-outage', for: '500ms' });
  await eventually('NATS', async () => (await inspect('hyperbed-nats-1')).State.StartedAt !== StartedAt);

  const askedMs = Date.now();
  await api.post(faults, [
    { type: 'container-pause', host: 'host2', for: '12s' },
    { type: 'container-disconnect', host: 'host3', for: '12s' },
  ]);
  const broken = async () => [
    (await inspect('hyperbed-host2-1')).State.Paused,
    Object.keys((await inspect('hyperbed-host3-1')).NetworkSettings.Networks).length === 0,
  ];
  await docker('kill', 'hyperbed-controller-1');
  assert.equal(await broken(), [true, true]);
  await docker('start', 'hyperbed-controller-1');
  await eventually('the end of both', async () => !(await broken()).includes(true));
  assert.ok(Date.now() - askedMs > 11_900);
}
