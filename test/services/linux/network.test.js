import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { defineWorkload } from 'hyperbed';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { hyperbed, saved, scratch } from '../../support/cli.js';
import { command, HAS_LINUX, LINUX, linuxTest, runReal, script } from '../../support/linux.js';
import { testIf, which } from '../../support/needs.js';
import { BUSY, dropsOf } from '../../support/scenarios.js';
import { hashedReceiver, hashedSender } from '../../support/streams.js';

/** A modelled server that sends back what it reads. */
const mirror = defineWorkload({
  type: 'mirror',
  options: { vm: { kind: 'endpoint' } },
  background: true,
  roles: {
    vm(guest) {
      const thread = guest.thread();
      let accepted;
      guest.listen({ port: 7 }).accept(thread, (socket) => {
        accepted = socket;
        const next = () =>
          socket.read(thread, 65536, (size, bytes) =>
            size > 0 ? socket.write(thread, bytes, next) : socket.end(thread, () => {}),
          );
        next();
      });
      return () => ({ retransmits: accepted?.retransmits ?? 0 });
    },
  },
});

linuxTest('pings, datagrams and streams pass between real and modelled guests, in fragments too', async () => {
  const pairs = { out: { from: 'real', to: 'model' }, in: { from: 'model', to: 'real' } };
  const kinds = {
    ping: { type: 'ping', count: 5, interval: '20ms', size: '4000B' },
    udp: { type: 'udp', size: '3000B' },
    tcp: { type: 'tcp', size: '2MB' },
    rr: { type: 'tcp-rr', count: 5 },
  };
  const workloads = Object.fromEntries(
    Object.entries(kinds).flatMap(([kind, each]) =>
      Object.entries(pairs).map(([way, ends]) => [`${kind}-${way}`, { ...each, ...ends }]),
    ),
  );
  // ping checks the pattern in each reply, and -w makes it wait for all three.
  workloads.own = command('real', 'ping -c 3 -w 20 -i 0.05 -s 5000 -p abcd model; ping -c 1 -w 1 10.0.9.9; ip route');
  const figures = (
    await runReal({
      duration: '3s',
      network: { netem: 'delay 2ms' },
      hosts: { model: {}, xen: { vms: { real: { ...LINUX, nic: { queue: 2000 } } } } },
      workloads,
    })
  ).workloads;
  for (const way of Object.keys(pairs)) {
    const [ping, udp, tcp, rr] = Object.keys(kinds).map((kind) => figures[`${kind}-${way}`]);
    assert.equal([ping.received, udp.lossPercent, udp.reordered, tcp.bytes, rr.transactions], [5, 0, 0, 2e6, 5], way);
    assert.ok(ping.rttMs.min > 4 && ping.rttMs.min < 1000 && udp.received > 50, way);
  }
  const { stdout } = figures.own;
  assert.ok(stdout.match(/^5008 bytes from model .*ms$/gm).length >= 3, stdout);
  assert.not.match(stdout, /wrong data|BAD CHECKSUM|bytes from 10.0.9.9/);
  assert.match(stdout, /\n\n10\.0\.0\.0\/8 dev eth0 [^\n]*cubic *\n$/, 'the only route');
});

for (const [what, off, host] of [
  ['all options', [], {}],
  [
    'no timestamps, SACK or scaling',
    ['timestamps', 'sack', 'window_scaling'],
    { vms: { model: { ackOffload: 'vsnoop' } } },
  ],
  ["a KVM host's TSO and GRO", [], { scheduler: 'cfs', cores: 2, vms: { model: {} } }],
]) {
  linuxTest(`real bytes go through the modelled TCP and back under loss, with ${what}`, async () => {
    const sysctls = off.map((name) => `fs.writeFileSync('/proc/sys/net/ipv4/tcp_${name}', '0');`).join('');
    const source = `${sysctls}
      const sent = crypto.getRandomValues(Buffer.alloc(60000)), all = Buffer.concat(Array(15).fill(sent)), back = [];
      net.connect(7, 'model').end(all).on('data', (bytes) => back.push(bytes))
        .on('end', () => console.log(Buffer.concat(back).equals(all)));`;
    const kvm = host.scheduler === 'cfs';
    const result = await runReal(
      {
        network: { netem: 'delay 500us loss 1%' },
        hosts: { near: kvm ? { scheduler: 'cfs', vms: { real: LINUX } } : LINUX, [host.vms ? 'far' : 'model']: host },
        workloads: { mirror: { type: 'mirror', vm: 'model' }, client: script(kvm ? 'real' : 'near', source) },
      },
      { plugins: [{ workloads: [mirror] }] },
    );
    assert.is(result.workloads.client.stdout, 'true\n', result.workloads.client.stderr);
    assert.ok(result.drops.some(({ cause }) => cause === 'loss'));
  });
}

testIf(HAS_LINUX && which('tshark'), 'as root, apt-get install tshark')(
  "vSnoop acknowledges a real guest's segments, and Wireshark finds every checksum right",
  async () => {
    const pcap = scratch();
    const sizeBytes = 3e6;
    const { workloads } = await runReal(
      {
        network: { netem: 'delay 200us loss 1%' },
        hosts: { client: LINUX, xen: { vms: { web: { ...LINUX, ...BUSY, ackOffload: 'vsnoop' }, noisy: BUSY } } },
        workloads: {
          sink: script('web', hashedReceiver(), { background: true, readyPort: 9000 }),
          source: script('client', hashedSender('web', sizeBytes)),
        },
      },
      { pcap },
    );
    const [sent, received] = workloads.source.stdout.trim().split(' ');
    assert.ok(sent.length === 64 && sent === received, workloads.source.stderr);

    const read = (name) => {
      const fields = ['ip.src', 'tcp.len', 'ip.checksum.status', 'tcp.checksum.status'].flatMap((each) => ['-e', each]);
      const checks = ['-o', 'ip.check_checksum:TRUE', '-o', 'tcp.check_checksum:TRUE'];
      const args = ['-n', '-r', join(pcap, 'default', `${name}.pcap`), ...checks, '-T', 'fields', ...fields];
      const { stdout } = spawnSync('tshark', args, { encoding: 'utf8' });
      return stdout
        .trim()
        .split('\n')
        .map((line) => line.split('\t'));
    };
    const wire = read('xen');
    const count = (source) => wire.filter(([from]) => from === source).length;
    assert.ok(wire.every(([, , ip, tcp]) => ip === '1' && tcp === '1'));
    assert.ok(wire.reduce((sum, [, length]) => sum + Number(length), 0) >= sizeBytes);
    // With GRO, Linux by itself acknowledges a train at a time.
    assert.ok(count('10.0.0.2') > count('10.0.0.1') / 2, `${count('10.0.0.2')} ACKs for ${count('10.0.0.1')} segments`);
  },
);

linuxTest('the run waits for what a program has written before it ended', async () => {
  const sink = `let total = 0;
    net.createServer((socket) => socket.on('data', ({ length }) => (total += length) === 40000 && console.log(total))).listen(9000);`;
  const { workloads } = await runReal({
    network: { netem: 'delay 50ms' },
    hosts: { a: LINUX, b: LINUX },
    workloads: {
      sink: script('b', sink, { background: true, readyPort: 9000 }),
      // More than the initial window, so that the last of it needs a further round trip.
      source: script('a', "net.connect(9000, 'b').write(Buffer.alloc(40000), () => process.exit())"),
    },
  });
  assert.is(workloads.sink.stdout, '40000\n');
});

linuxTest('a datagram for no endpoint is counted and dropped', async () => {
  const source = `const socket = dgram.createSocket('udp4');
    socket.bind(() => { socket.setBroadcast(true); socket.send('x', 9, '10.255.255.255', () => socket.close()); });`;
  const result = await runReal({ hosts: { a: LINUX, b: {} }, workloads: { job: script('a', source) } });
  assert.equal(dropsOf(result), { 'a linux no-route': 1 });
});

testIf(HAS_LINUX && which('nats-server'), 'as root, apt-get install nats-server')(
  'guests in two processes talk over NATS, and the server is ready before its client starts',
  () => {
    const scenario = {
      clock: 'real',
      duration: '60s',
      network: { netem: 'delay 1ms' },
      hosts: { client: LINUX, xen: { vms: { web: LINUX } } },
      workloads: {
        sink: script('web', `setTimeout(() => { ${hashedReceiver()} }, 1000)`, { background: true, readyPort: 9000 }),
        source: script('client', hashedSender('web', 5e6)),
      },
    };
    const { stdout, stderr } = hyperbed([
      'run',
      saved('two.json', JSON.stringify(scenario)),
      '--json',
      '--cluster',
      'local',
    ]);
    const [sent, received] = JSON.parse(stdout).runs[0].workloads.source.stdout.trim().split(' ');
    assert.ok(sent.length === 64 && sent === received, stderr);
  },
);

test.run();
