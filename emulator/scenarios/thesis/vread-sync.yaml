# yaml-language-server: $schema=../../../scenario.schema.json
version: 1
name: thesis/vread-sync
description: Section 4.2.1, Figure 4.3. Requests between two VMs of one host, alone and beside two busy VMs.
duration: 500ms
warmup: 2s
hosts:
  kvm1:
    hardware: vread-testbed
    cores: 4
    frequency: 3.2GHz
    scheduler: cfs
    vms:
      client: {}
      server: {}
      near: { count: 0, load: 85% }
workloads:
  netperf: { type: tcp-rr, from: client, to: server, request: 32KiB }
variants:
  2vms-32KiB: { workloads.netperf.request: 32KiB }
  2vms-64KiB: { workloads.netperf.request: 64KiB }
  2vms-128KiB: { workloads.netperf.request: 128KiB }
  4vms-32KiB: { workloads.netperf.request: 32KiB, hosts.kvm1.vms.near.count: 2 }
  4vms-64KiB: { workloads.netperf.request: 64KiB, hosts.kvm1.vms.near.count: 2 }
  4vms-128KiB: { workloads.netperf.request: 128KiB, hosts.kvm1.vms.near.count: 2 }
expect:
  - workloads.netperf.completed == true
