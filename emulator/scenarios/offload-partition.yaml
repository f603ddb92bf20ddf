# yaml-language-server: $schema=../../scenario.schema.json
version: 1
name: offload-partition
description: A partition cuts a TCP transfer whose data was acknowledged early. Every byte must still arrive.
duration: 60s
warmup: 1s
hosts:
  client: {}
  xen:
    cores: 1
    vms:
      sink: { load: 100%, receiveBuffer: 40MiB }
      noisy: { count: 3, load: 100% }
workloads:
  bulk: { type: tcp, from: client, to: sink, size: 300MB }
faults:
  - { name: split, at: 1s, for: 2s, type: partition, between: [client, xen] }
variants:
  credit: {}
  vsnoop: { hosts.xen.vms.sink.ackOffload: vsnoop }
  vturbo: { hosts.xen.scheduler: vturbo }
expect:
  - workloads.bulk.completed == true
