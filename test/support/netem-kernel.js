// User-Mode Linux with the real tc and sch_netem.

import { spawnSync } from 'node:child_process';
import { chmodSync, existsSync } from 'node:fs';
import * as assert from 'uvu/assert';
import { saved, scratch } from './cli.js';
import { which } from './needs.js';

export const HAS_NETEM_KERNEL = [
  ['linux.uml', 'tc', 'ping', 'insmod'].every(which) && existsSync('/usr/lib/uml/modules'),
  'apt-get install user-mode-linux iproute2 iputils-ping kmod',
];

/** Runs each command in a guest that has a veth pair to 192.0.2.2, and returns what each printed. */
export function inKernel(commands) {
  const script = saved(
    'init.sh',
    `#!/bin/sh
export PATH=/usr/sbin:/sbin:/usr/bin:/bin
mount -t proc proc /proc; mount -t sysfs sysfs /sys; mount -t tmpfs tmpfs /run
for module in sch_netem veth; do insmod $(find /usr/lib/uml/modules/$(uname -r) -name $module.ko); done
ip netns add far; ip link add near type veth peer name far netns far
ip address add 192.0.2.1/24 dev near; ip link set near up
ip -n far address add 192.0.2.2/24 dev far; ip -n far link set far up
ping -c 1 192.0.2.2
${commands.map((command) => `echo @@@; tc qdisc del dev near root 2>/dev/null; (${command}) 2>&1`).join('\n')}
echo @@@; echo o > /proc/sysrq-trigger; sleep 20
`,
  );
  chmodSync(script, 0o755);
  const args = [
    'mem=256M',
    'rootfstype=hostfs',
    'ro',
    'quiet',
    `init=${script}`,
    'con=null',
    'con0=null,fd:1',
    `uml_dir=${scratch()}`,
  ];
  const { stdout } = spawnSync(which('linux.uml'), args, { encoding: 'utf8', timeout: 240_000, detached: true });
  const outputs = stdout.split('@@@').slice(1, -1);
  assert.is(outputs.length, commands.length, stdout);
  return outputs;
}
