# yaml-language-server: $schema=../../scenario.schema.json
version: 1
name: schedulers
description: Do vSlicer and vTurbo still matter? Five schedulers, and four busy VMs on a core that each want something else.
duration: 5s
warmup: 1s
hosts:
  # Each client has a NIC of its own, and the host a faster one, so that no flow queues behind another.
  client: { count: 3 }
  xen:
    rate: 10gbit
    cores: 1
    vms:
      web: { load: 100%, latencySensitive: true }
      files: { load: 100%, receiveBuffer: 40MiB }
      video: { load: 100%, receiveBuffer: 40MiB }
      batch: {}
workloads:
  probe: { type: ping, from: client1, to: web, interval: 53.017ms }
  bulk: { type: tcp, from: client2, to: files }
  stream: { type: udp, from: client3, to: video, rate: 100mbit, size: 1470B }
  sums: { type: memory, vm: batch }
variants:
  sedf: { hosts.xen.scheduler: sedf }
  credit: { hosts.xen.scheduler: credit }
  credit2: { hosts.xen.scheduler: credit2 }
  vslicer: { hosts.xen.scheduler: vslicer }
  vturbo: { hosts.xen.scheduler: vturbo }
