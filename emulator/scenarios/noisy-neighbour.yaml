# yaml-language-server: $schema=../../scenario.schema.json
version: 1
name: noisy-neighbour
description: Three busy VMs join a core that a busy VM had to itself, and leave again.
duration: 15s
warmup: 1s
hosts:
  client: {}
  xen:
    cores: 1
    vms:
      web: { load: 100%, latencySensitive: true }
workloads:
  probe: { type: ping, from: client, to: web, interval: 23ms }
  stream: { type: udp, from: client, to: web, rate: 50mbit }
faults:
  - { name: crowd, at: 5s, for: 5s, type: neighbour, host: xen, count: 3 }
variants:
  credit: { hosts.xen.scheduler: credit }
  vslicer: { hosts.xen.scheduler: vslicer }
  vturbo: { hosts.xen.scheduler: vturbo }
