# yaml-language-server: $schema=../../../scenario.schema.json
version: 1
name: thesis/vturbo-shares
description: Table 3.1. Two busy VMs share a regular core and a turbo core, and ask for these percentages of the second.
duration: 6s
warmup: 1s
hosts:
  xen:
    hardware: vturbo-testbed
    scheduler: vturbo
    vms:
      vm: { count: 2, load: 100% }
workloads:
  io1: { type: load, vm: vm1, kernel: true, load: 0% }
  io2: { type: load, vm: vm2, kernel: true, load: 0% }
variants:
  turbo-0-0: {}
  turbo-0-100: { workloads.io2.load: 100% }
  turbo-100-100: { workloads.io1.load: 100%, workloads.io2.load: 100% }
  turbo-15-55: { workloads.io1.load: 15%, workloads.io2.load: 55% }
