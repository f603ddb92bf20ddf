# yaml-language-server: $schema=../../scenario.schema.json
version: 1
name: latency-spike
description: The path to a busy VM gains 50 ms for five seconds, under each scheduler.
duration: 15s
warmup: 1s
hosts:
  client: {}
  xen:
    cores: 1
    vms:
      web: { load: 100%, latencySensitive: true }
      noisy: { count: 3, load: 100% }
workloads:
  probe: { type: ping, from: client, to: web, interval: 23ms }
faults:
  - { name: spike, at: 5s, for: 5s, type: netem, from: client, to: xen, netem: delay 50ms }
variants:
  credit: { hosts.xen.scheduler: credit }
  credit2: { hosts.xen.scheduler: credit2 }
  vslicer: { hosts.xen.scheduler: vslicer }
  vturbo: { hosts.xen.scheduler: vturbo }
expect:
  - faults.spike.workloads.probe.during.lossPercent == 0
  - faults.spike.workloads.probe.recoveryMs < 1000
