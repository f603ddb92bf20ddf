import { command } from './command.js';
import { disk } from './disk.js';
import { dfsio } from './hadoop/dfsio.js';
import { hbase } from './hadoop/hbase.js';
import { hive } from './hadoop/hive.js';
import { sqoop } from './hadoop/sqoop.js';
import { hdfsDelete, hdfsRename } from './hdfs-names.js';
import { hdfsRead } from './hdfs-read.js';
import { hdfsWrite } from './hdfs-write.js';
import { hiccup } from './hiccup.js';
import { http } from './http.js';
import { load } from './load.js';
import { rtsp } from './media/rtsp.js';
import { voip } from './media/voip.js';
import { memory } from './memory.js';
import { mpi } from './mpi/mpi.js';
import { nfs } from './nfs/index.js';
import { olio } from './olio/index.js';
import { ping } from './ping.js';
import { scp } from './scp.js';
import { tcp } from './tcp.js';
import { tcpRr } from './tcp-rr.js';
import { udp } from './udp.js';
import type { WorkloadDefinition } from './workload.js';

/** Those that need an `hdfs` section. */
export const HDFS_WORKLOADS: readonly WorkloadDefinition[] = [
  hdfsRead,
  hdfsWrite,
  hdfsDelete,
  hdfsRename,
  dfsio,
  hbase,
  hive,
  sqoop,
];

export const BUILT_IN_WORKLOADS: readonly WorkloadDefinition[] = [
  ping,
  udp,
  tcp,
  tcpRr,
  http,
  mpi,
  voip,
  rtsp,
  hiccup,
  disk,
  nfs,
  scp,
  olio,
  memory,
  load,
  command,
  ...HDFS_WORKLOADS,
];
