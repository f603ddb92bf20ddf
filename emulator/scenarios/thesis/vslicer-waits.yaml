# yaml-language-server: $schema=../../../scenario.schema.json
version: 1
name: thesis/vslicer-waits
description: Figure 2.7. The waits of one of 2 latency-sensitive VMs beside 2 others, with microslices of 5 ms.
duration: 6s
warmup: 1s
hosts:
  xen:
    hardware: vslicer-testbed
    vms:
      web: { latencySensitive: true }
      sensitive: { load: 100%, latencySensitive: true }
      noisy: { count: 2, load: 100% }
workloads:
  probe: { type: hiccup, vm: web }
variants:
  credit: {}
  vslicer: { hosts.xen.scheduler: vslicer }
