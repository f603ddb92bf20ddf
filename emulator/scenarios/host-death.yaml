# yaml-language-server: $schema=../../scenario.schema.json
version: 1
name: host-death
description: The host that serves a remote read dies in the middle of it, and the second replica takes over.
duration: 120s
network: { rate: 10gbit }
hosts:
  kvm1: { cores: 4, frequency: 2GHz, scheduler: cfs, vms: { client: {} } }
  kvm2: { cores: 4, frequency: 2GHz, scheduler: cfs, vms: { dn2: {} } }
  kvm3: { cores: 4, frequency: 2GHz, scheduler: cfs, vms: { dn3: {} } }
hdfs:
  namenode: client
  datanodes: [dn2, dn3]
  timeout: 2s
  files:
    /data/far: { size: 128MiB, datanodes: [dn2, dn3], replication: 2 }
workloads:
  read: { type: hdfs-read, vm: client, path: /data/far }
faults:
  - { name: death, at: 100ms, type: crash, target: kvm2 }
variants:
  vanilla: {}
  vread-rdma: { hdfs.read: vread }
  vread-tcp: { hdfs.read: vread, hdfs.transport: tcp }
expect:
  - workloads.read.completed == true
