import type { Chapter } from '../claim.js';
import { APPLICATIONS } from './applications.js';
import { MICROBENCHMARKS } from './microbenchmarks.js';

export const CHAPTER_4: Chapter = {
  title: 'Chapter 4: vRead',
  claims: [...MICROBENCHMARKS, ...APPLICATIONS],
  fitted: [],
};
