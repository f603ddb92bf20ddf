import { type HardwareProfile, XEON } from './xeon.js';

/** The servers of the dissertation's section 2.5. */
export const VSLICER_TESTBED: HardwareProfile = { ...XEON, frequencyHz: 3e9 };
