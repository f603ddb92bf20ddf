# yaml-language-server: $schema=../../scenario.schema.json
version: 1
name: real-ping
description: The real ping, between two Linux guests. One shares its core with three busy VMs. It needs root.
clock: real
duration: 20s
hosts:
  client: { guest: linux }
  xen:
    cores: 1
    vms:
      web: { guest: linux, load: 100%, latencySensitive: true }
      noisy: { count: 3, load: 100% }
workloads:
  probe: { type: command, vm: client, run: [ping, -q, -c, "150", -i, "0.053", web] }
variants:
  credit: { hosts.xen.scheduler: credit }
  vslicer: { hosts.xen.scheduler: vslicer }
expect:
  - workloads.probe.exitCode == 0
