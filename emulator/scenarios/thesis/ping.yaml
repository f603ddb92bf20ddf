# yaml-language-server: $schema=../../../scenario.schema.json
version: 1
name: thesis/ping
description: Figures 2.2 and 2.9. Ping one of several VMs that share a core and run lookbusy at 40%.
duration: 60s
warmup: 60s
hosts:
  client: {}
  xen:
    hardware: vslicer-testbed
    vms:
      web: { load: 40%, latencySensitive: true }
      noisy: { count: 3, load: 40% }
workloads:
  probe: { type: ping, from: client, to: web, interval: 53ms }
variants:
  credit-4: {}
  vslicer-4: { hosts.xen.scheduler: vslicer }
