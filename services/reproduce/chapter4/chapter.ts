import type { Chapter } from '../claim.js';

export const CHAPTER_4: Chapter = { title: 'Chapter 4: vRead', claims: [], fitted: [] };
