import type { Chapter } from '../claim.js';

export const CHAPTER_3: Chapter = { title: 'Chapter 3: vTurbo', claims: [], fitted: [] };
