// Speed and memory, each beside its baseline from the same run. Arguments keep only the benchmarks so named.

import { cpus } from 'node:os';

const BENCHMARKS = ['embedded', 'tcp', 'scale', 'sweep', 'cluster', 'hdfs', 'linux', 'chaos', 'dashboard', 'reproduce'];

const wanted = process.argv.slice(2);
console.log(`Node ${process.version}, ${cpus().length} x ${cpus()[0]?.model}\n`);
for (const name of BENCHMARKS.filter((each) => wanted.length === 0 || wanted.includes(each))) {
  const { default: measure } = await import(`./${name}.js`);
  for await (const { what, figure, target, met } of measure()) {
    console.log(
      `${target === undefined ? '      ' : met ? 'met   ' : 'MISSED'}  ${what}: ${figure}${target ? ` (target: ${target})` : ''}`,
    );
    if (met === false) process.exitCode = 1;
  }
}
