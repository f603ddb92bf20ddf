import { type HardwareProfile, XEON } from './xeon.js';

/** The servers of the dissertation's section 4.5. */
export const VREAD_TESTBED: HardwareProfile = { ...XEON, frequencyHz: 3.2e9 };
