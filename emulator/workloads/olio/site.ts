// What Olio's users ask for, and what each request makes the tiers do. The mix and the sequences follow UIDriver.java
// and the PHP pages of Apache Olio. Sizes are estimates, but for a thumbnail's, which the driver checks.

const PAGE_BYTES = 20_000;
const THUMBNAIL_BYTES = 5000;
export const PHOTO_BYTES = 200_000;
const DOCUMENT_BYTES = 100_000;
/** An HTTP header, in either direction. */
export const HEADER_BYTES = 400;

export interface Resource {
  /** `page` is a PHP page, `file` is the short script that serves the file store, and Apache sends `static` itself. */
  readonly handler: 'page' | 'file' | 'static';
  readonly responseBytes: number;
  /** SQL statements, one after the other, and how many of them are commits. */
  readonly statements?: number;
  readonly commits?: number;
  /** The file is not in the web server's cache, so it is read from the store and not just looked up there. */
  readonly cold?: boolean;
  /** The request carries these files, and they are written to the store. */
  readonly uploadsBytes?: readonly number[];
}

export const RESOURCES = {
  static: { handler: 'static', responseBytes: 15_000 },
  thumbnail: { handler: 'file', responseBytes: THUMBNAIL_BYTES },
  photo: { handler: 'file', responseBytes: PHOTO_BYTES, cold: true },
  home: { handler: 'page', responseBytes: PAGE_BYTES, statements: 3 },
  login: { handler: 'page', responseBytes: 0, statements: 1 },
  // The tag, its events, each of about four of them, and the tag cloud.
  tagged: { handler: 'page', responseBytes: PAGE_BYTES, statements: 7 },
  event: { handler: 'page', responseBytes: PAGE_BYTES, statements: 5 },
  person: { handler: 'page', responseBytes: PAGE_BYTES, statements: 5 },
  form: { handler: 'page', responseBytes: PAGE_BYTES },
  newPerson: {
    handler: 'page',
    responseBytes: 0,
    statements: 6,
    commits: 2,
    uploadsBytes: [PHOTO_BYTES, THUMBNAIL_BYTES],
  },
  // Eight statements, and three for each of four tags.
  newEvent: {
    handler: 'page',
    responseBytes: 0,
    statements: 20,
    commits: 2,
    uploadsBytes: [PHOTO_BYTES, THUMBNAIL_BYTES, DOCUMENT_BYTES],
  },
} as const satisfies Record<string, Resource>;

export type ResourceName = keyof typeof RESOURCES;
export const RESOURCE_NAMES = Object.keys(RESOURCES) as ResourceName[];

export const OPERATION_NAMES = [
  'homePage',
  'login',
  'tagSearch',
  'eventDetail',
  'personDetail',
  'addPerson',
  'addEvent',
] as const;
export type OperationName = (typeof OPERATION_NAMES)[number];

interface Operation {
  readonly requests: readonly ResourceName[];
  /** The chance in percent of each operation coming next, in the order of their names. */
  readonly next: readonly number[];
}

const thumbnails = (count: number): ResourceName[] => Array(count).fill('thumbnail');

export const OPERATIONS: Readonly<Record<OperationName, Operation>> = {
  homePage: { requests: ['home', ...thumbnails(3)], next: [0, 11, 52, 36, 0, 1, 0] },
  login: { requests: ['login', 'home'], next: [0, 0, 60, 20, 0, 0, 20] },
  tagSearch: { requests: ['tagged', 'tagged', ...thumbnails(4)], next: [21, 6, 41, 31, 0, 1, 0] },
  eventDetail: { requests: ['event', 'thumbnail'], next: [72, 21, 0, 0, 6, 1, 0] },
  personDetail: { requests: ['person', 'photo'], next: [52, 6, 0, 31, 11, 0, 0] },
  addPerson: { requests: ['form', 'newPerson'], next: [0, 0, 0, 0, 100, 0, 0] },
  addEvent: { requests: ['form', 'newEvent'], next: [0, 0, 0, 100, 0, 0, 0] },
};

/** The scripts, styles and icons of a page, and the share of sessions that begin without them in the browser's cache. */
export const STATIC_FILES = 20;
export const UNCACHED_SHARE = 0.4;
