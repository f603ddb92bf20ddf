import type { SchedulerDefinition } from '../scheduler.js';
import { cfs } from './cfs.js';
import { credit } from './credit.js';
import { credit2 } from './credit2.js';
import { sedf } from './sedf.js';
import { vslicer } from './vslicer.js';
import { vturbo } from './vturbo.js';

export const BUILT_IN_SCHEDULERS: readonly SchedulerDefinition[] = [credit, vslicer, vturbo, cfs, credit2, sedf];
