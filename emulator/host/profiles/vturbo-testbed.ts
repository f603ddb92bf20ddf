import { type HardwareProfile, XEON } from './xeon.js';

/** The servers of the dissertation's section 3.5. */
export const VTURBO_TESTBED: HardwareProfile = { ...XEON, frequencyHz: 3.2e9 };
