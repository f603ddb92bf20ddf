# yaml-language-server: $schema=../../../scenario.schema.json
version: 1
name: thesis/vread-hbase
description: Section 4.5.2, Table 4.2. HBase's scan, sequential read and random read, with 4 VMs on each host.
# The dissertation's 5 million rows are 129,000 here, and the datanodes' caches are smaller by as much.
# The block cache is fitted to vanilla's random read.
duration: 60s
warmup: 2s
network: { rate: 10gbit }
hosts:
  kvm1:
    hardware: vread-testbed
    cores: 4
    frequency: 2GHz
    scheduler: cfs
    vms:
      client: {}
      dn1: { pageCache: 40MiB }
      near: { count: 2, load: 85% }
  kvm2:
    hardware: vread-testbed
    cores: 4
    frequency: 2GHz
    scheduler: cfs
    vms:
      dn2: { pageCache: 40MiB }
      far: { count: 3, load: 85% }
hdfs:
  namenode: client
  datanodes: [dn1, dn2]
  payload: synthetic
  files:
    /table: { size: 128MiB, datanodes: [dn1, dn2], replication: 1 }
workloads:
  # The table has just been loaded, so the hosts have it in their caches.
  load: { type: hdfs-read, vm: client, path: /table }
  hbase: { type: hbase, vm: client, path: /table, rows: 10000, blockCache: 112MiB, start: 1s }
variants:
  vanilla-scan: { workloads.hbase.mode: scan }
  vread-scan: { hdfs.read: vread, workloads.hbase.mode: scan }
  vanilla-sequential: { workloads.hbase.mode: sequential }
  vread-sequential: { hdfs.read: vread, workloads.hbase.mode: sequential }
  vanilla-random: { workloads.hbase.mode: random, workloads.hbase.rows: 5000 }
  vread-random: { hdfs.read: vread, workloads.hbase.mode: random, workloads.hbase.rows: 5000 }
expect:
  - workloads.load.throughputMBps > 135 # so it is over before the rest
  - workloads.hbase.completed == true
