import { CONTAINER_FAULTS } from './containers.js';
import { corruptBlock } from './corrupt-block.js';
import { crash, restart } from './crash.js';
import type { FaultDefinition } from './fault.js';
import { flap } from './flap.js';
import { neighbour } from './neighbour.js';
import { netem } from './netem.js';
import { partition } from './partition.js';
import { pause } from './pause.js';
import { rate } from './rate.js';
import { scheduler } from './scheduler.js';
import { slowDisk } from './slow-disk.js';
import { tune } from './tune.js';
import { vreadCrash } from './vread-crash.js';

export const BUILT_IN_FAULTS: readonly FaultDefinition[] = [
  netem,
  partition,
  flap,
  rate,
  pause,
  crash,
  restart,
  neighbour,
  scheduler,
  tune,
  slowDisk,
  corruptBlock,
  vreadCrash,
  ...CONTAINER_FAULTS,
];
