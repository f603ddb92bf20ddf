// Holds the emulator to the real tc and sch_netem, in User-Mode Linux: that kernel has netem whatever this one has.

import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { formatNetem, parseNetem } from '#emulator/net/netem/grammar';
import { testIf } from '../../support/needs.js';
import { HAS_NETEM_KERNEL, inKernel } from '../../support/netem-kernel.js';
import { across, near, runOne } from '../../support/scenarios.js';

const kernelTest = testIf(...HAS_NETEM_KERNEL);

const add = (netem) => `tc qdisc add dev near root handle 1: netem ${netem}`;

kernelTest('tc reads each command as it reads our rewriting of it, and refuses what we refuse', () => {
  const valid = [
    'lat 1.5ms 200usec 25 li 2k',
    'delay 100ms 20ms distribution paretonormal drop random 0.5 25',
    'loss state 3 ecn',
    'loss state 1% 2% 3% 4% 5%',
    'loss gemodel 2',
    'loss gemodel 1 2 3 4',
    'd 10ms re 25 50 g 5 du 1 2 c 0.1 3',
    'rate 1Mbps -4 48 5',
    'rate 3kibit',
    'slot 800us 10ms packets 32 bytes 64k',
    'slot distribution pareto 2ms 1ms bytes 1kbit',
  ];
  const invalid = [
    'delay 5ms gap 5',
    'reorder 5%',
    'ecn',
    'delay 5ms distribution normal',
    'delay 5ms 1ms distribution uniform',
    'loss 101%',
    'slot 5ms 1ms',
  ];
  const shown = (netem) => `${add(netem)} && tc qdisc show dev near`;
  const outputs = inKernel(
    [...valid.flatMap((netem) => [netem, formatNetem(parseNetem(netem, 1e9))]), ...invalid].map(shown),
  );
  valid.forEach((netem, index) => {
    assert.match(outputs[2 * index], 'qdisc netem 1:', outputs[2 * index]);
    assert.is(outputs[2 * index + 1], outputs[2 * index], netem);
  });
  invalid.forEach((netem, index) => {
    assert.not.match(outputs[2 * valid.length + index], 'qdisc netem 1:', netem);
    assert.throws(() => parseNetem(netem, 1e9), undefined, netem);
  });
});

kernelTest('ping sees the same through the real netem as through ours', async () => {
  const cases = [
    'delay 50ms reorder 100% gap 4',
    'delay 20ms rate 20kbit',
    'slot 50ms',
    'delay 30ms slot 50ms',
    'duplicate 100%',
    'duplicate 100% loss 100%',
  ];
  const outputs = inKernel(cases.map((netem) => `${add(netem)} && ping -n -c 12 -i 0.2 192.0.2.2`));
  for (const [index, netem] of cases.entries()) {
    const ours = (await runOne(across(netem, { type: 'ping', interval: '200ms', count: 12 }))).workloads.probe;
    const timesMs = [...outputs[index].matchAll(/time=([\d.]+) ms/g)]
      .map((match) => Number(match[1]))
      .sort((a, b) => a - b);
    // ping leaves at its last first reply, before that one's duplicate.
    near(ours.received + ours.duplicates, timesMs.length, 1, `replies under "${netem}"`);
    // A noisy machine only adds delay, so the real times are judged by their low end.
    near(timesMs[0], ours.rttMs.min, 12, `least RTT under "${netem}"`);
    assert.ok(timesMs[Math.floor(timesMs.length / 2)] > ours.rttMs.p50 - 2, `median RTT under "${netem}"`);
  }
});

test.run();
