import { alternatives, shown } from '../../emulator/engine/units.js';
import { BadRequest } from '../system/failure.js';
import { CHAPTER_2 } from './chapter2/chapter.js';
import { CHAPTER_3 } from './chapter3/chapter.js';
import { CHAPTER_4 } from './chapter4/chapter.js';
import type { Chapter, Claim } from './claim.js';

export const CHAPTERS: readonly Chapter[] = [CHAPTER_2, CHAPTER_3, CHAPTER_4];

/** The claims with these ids, in the dissertation's order. A letter stands for its chapter, and no id for all. */
export function selectClaims(ids: readonly string[]): Claim[] {
  const claims = CHAPTERS.flatMap((chapter) => chapter.claims);
  const words = ids.flatMap((each) => each.split(',')).map((word) => word.trim());
  const names = (word: string, { id }: Claim): boolean => [id, id[0]].includes(word.toUpperCase());
  const unknown = words.find((word) => !claims.some((each) => names(word, each)));
  if (unknown !== undefined) {
    const ranges = CHAPTERS.flatMap(({ claims: own }) => (own[0] ? `${own[0].id} to ${own.at(-1)?.id}` : []));
    throw new BadRequest(`unknown claim ${shown(unknown)}: use ${alternatives(ranges)}, which --list describes`);
  }
  return claims.filter((each) => words.length === 0 || words.some((word) => names(word, each)));
}
