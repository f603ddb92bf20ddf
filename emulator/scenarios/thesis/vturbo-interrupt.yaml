# yaml-language-server: $schema=../../../scenario.schema.json
version: 1
name: thesis/vturbo-interrupt
description: Section 3.1. Ping one of five VMs that all keep the turbo core busy, which is the worst case.
duration: 3s
warmup: 1s
network: { netem: delay 0 }
hosts:
  client: { hardware: vturbo-testbed }
  xen:
    hardware: vturbo-testbed
    scheduler: vturbo
    vms:
      vm: { count: 5, load: 100% }
workloads:
  probe: { type: ping, from: client, to: vm1, interval: 5317us }
  io1: { type: load, vm: vm1, kernel: true }
  io2: { type: load, vm: vm2, kernel: true }
  io3: { type: load, vm: vm3, kernel: true }
  io4: { type: load, vm: vm4, kernel: true }
  io5: { type: load, vm: vm5, kernel: true }
expect:
  - workloads.probe.lossPercent == 0
