// The kernel engine, in User-Mode Linux: that kernel has netem whatever this one has.

import { pathToFileURL } from 'node:url';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { ROOT, saved } from '../../support/cli.js';
import { testIf } from '../../support/needs.js';
import { HAS_NETEM_KERNEL, inKernel } from '../../support/netem-kernel.js';

const ENGINE = pathToFileURL(`${ROOT}dist/services/chaos/kernel-netem.js`);

const PROGRAM = `
import { spawnSync } from 'node:child_process';
import { checkKernelNetem, setKernelNetems } from '${ENGINE}';
const exec = async ([program, ...args]) => {
  const { status, stdout, stderr } = spawnSync(program, args, { encoding: 'utf8' });
  return { status, output: stdout + stderr };
};
const seen = {};
await checkKernelNetem(exec, 'delay 50ms loss 1%');
for (const [name, commands] of Object.entries({ one: ['lat 100ms'], both: ['lat 100ms', 'delay 0.2s'], other: ['delay 0.2s'], none: [] })) {
  await setKernelNetems(exec, commands);
  const { output } = await exec(['ping', '-c', '4', '-i', '0.05', '192.0.2.2']);
  seen[name] = Number(/= ([\\d.]+)/.exec(output)[1]);
}
seen.left = (await exec(['tc', 'qdisc'])).output;
await exec(['rmmod', 'sch_netem']);
seen.missing = await checkKernelNetem(exec, 'delay 1ms').catch(({ message }) => message);
console.log(JSON.stringify(seen));
`;

testIf(...HAS_NETEM_KERNEL)('real netems add up, end one by one, and are missed by name', () => {
  const rename = 'ip link set near down; ip link set near name eth7; ip link set eth7 up';
  // Otherwise the kernel would load the module again.
  const noModprobe = 'echo /bin/false > /proc/sys/kernel/modprobe';
  const [output] = inKernel([`${rename}; ${noModprobe}; ${process.execPath} ${saved('engine.mjs', PROGRAM)}`]);
  const seen = JSON.parse(/^\{.*\}/m.exec(output)?.[0] ?? assert.unreachable(output));
  for (const [name, delayMs] of Object.entries({ one: 100, both: 300, other: 200, none: 0 })) {
    assert.ok(seen[name] >= delayMs && seen[name] < delayMs + 80, `${name}: ${seen[name]} ms`);
  }
  assert.not.match(seen.left, 'netem');
  assert.match(seen.missing, /this kernel has no netem.*"engine: model"/);
});

test.run();
