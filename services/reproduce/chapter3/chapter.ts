import type { Chapter } from '../claim.js';
import { T8, T9, T13, T14 } from './files.js';
import { T4, T5, T6, T7, T10, T11, T12 } from './network.js';
import { T15 } from './olio.js';
import { T1, T2, T3 } from './scheduling.js';

export const CHAPTER_3: Chapter = {
  title: 'Chapter 3: vTurbo',
  claims: [T1, T2, T3, T4, T5, T6, T7, T8, T9, T10, T11, T12, T13, T14, T15],
  fitted: [
    {
      constant: "Olio's pageCycles",
      value: '14.4 million',
      baseline: '51.8 operations/s for one instance on vanilla Xen (Table 3.2)',
    },
  ],
};
