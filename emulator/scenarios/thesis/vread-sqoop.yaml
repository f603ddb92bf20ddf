# yaml-language-server: $schema=../../../scenario.schema.json
version: 1
name: thesis/vread-sqoop
description: Section 4.5.2, Table 4.3. A Sqoop export to a database on a third machine, with 4 VMs on each host.
# The dissertation's 30 million rows are 1.3 million here, and the datanodes' caches are smaller by as much.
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
      dn1: { pageCache: 64MiB }
      near: { count: 2, load: 85% }
  kvm2:
    hardware: vread-testbed
    cores: 4
    frequency: 2GHz
    scheduler: cfs
    vms:
      dn2: { pageCache: 64MiB }
      far: { count: 3, load: 85% }
  mysql: { hardware: vread-testbed, cores: 4, disk: { rate: 500mbps, seek: 100us } }
hdfs:
  namenode: client
  datanodes: [dn1, dn2]
  payload: synthetic
  files:
    /table: { size: 128MiB, datanodes: [dn1, dn2], replication: 1 }
workloads:
  # The table has just been loaded, so the hosts have it in their caches.
  load: { type: hdfs-read, vm: client, path: /table }
  sqoop: { type: sqoop, vm: client, db: mysql, path: /table, start: 1s }
variants:
  vanilla: {}
  vread: { hdfs.read: vread }
expect:
  - workloads.load.throughputMBps > 135 # so it is over before the rest
  - workloads.sqoop.completed == true
