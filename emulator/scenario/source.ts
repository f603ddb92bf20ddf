import {
  isAlias,
  isMap,
  isScalar,
  isSeq,
  LineCounter,
  type Node,
  parseDocument,
  type YAMLError,
  type YAMLMap,
} from 'yaml';
import { isRecord } from '../engine/json.js';
import { unknownName } from '../engine/suggest.js';
import { LIMITS } from './limits.js';
import { keyOf, type Path, type Problem, ScenarioError } from './problem.js';

/** A command's arguments and variables, where 0.10 and 007 must stay as they are written. */
const WORDS = /(^|\.)workloads\.[^.]+\.(run\.\d+|env\.[^.]+)$/;

interface Entry {
  readonly value: unknown;
  /** How many values it holds and how deep they go, with aliases expanded. */
  readonly size: number;
  readonly depth: number;
}

const TOO_DEEP = `values are nested deeper than the limit of ${LIMITS.depth}: close the brackets, or flatten them`;

/** YAML or JSON text as plain values that remember their lines. */
export class Source {
  readonly value: unknown;
  private readonly lines = new LineCounter();
  /** For each mapping and list, the offset of each of its keys. */
  private readonly offsets = new WeakMap<object, Map<string | number, number>>();
  private readonly anchors = new Map<string, Entry>();
  /** A flag has no lines to number. */
  private readonly numbered: boolean;

  /** `base` is given for the value of a flag: the path that it is for. */
  constructor(
    readonly name: string,
    private readonly text: string,
    base?: Path,
  ) {
    this.numbered = base === undefined;
    if (text.length > LIMITS.fileBytes) throw tooLarge(name);
    this.refuseRunawayBrackets();
    // The library's own checks for duplicates and aliases take quadratic time, so `read` does both.
    const document = parseDocument(text, {
      lineCounter: this.lines,
      uniqueKeys: false,
      prettyErrors: false,
      schema: 'core',
      resolveKnownTags: false,
    });
    const [error] = document.errors;
    if (error) this.refuseSyntax(error, document.contents, base ?? []);
    this.value = this.read(document.contents, base ?? []).value;
  }

  /** Places a mistake on the line of the deepest key of `path` that the text has. */
  problem(path: Path, message: string): Problem {
    return this.problemAt(this.offsetsAlong(path).at(-1) ?? 0, keyOf(path), message);
  }

  has(path: Path): boolean {
    return this.offsetsAlong(path).length === path.length;
  }

  /** The keys of one of this text's mappings, in the order written. */
  keysOf(mapping: object): string[] | undefined {
    const offsets = this.offsets.get(mapping);
    return offsets && [...offsets.keys()].map(String);
  }

  private offsetsAlong(path: Path): number[] {
    const found: number[] = [];
    let value = this.value;
    for (const step of path) {
      const offset = typeof value === 'object' && value !== null ? this.offsets.get(value)?.get(step) : undefined;
      if (offset === undefined) break;
      found.push(offset);
      value = (value as Record<string | number, unknown>)[step];
    }
    return found;
  }

  private problemAt(offset: number, key: string, message: string): Problem {
    if (!this.numbered) return { source: this.name, key, message };
    const { line, col } = this.lines.linePos(offset);
    return { source: this.name, line: Math.max(1, line), column: col, key, message };
  }

  private refuse(node: Node | null, path: Path, message: string): never {
    throw new ScenarioError([this.problemAt(node?.range?.[0] ?? 0, keyOf(path), message)]);
  }

  /** The parser takes seconds to give up on a file of brackets. The bound leaves room for strays in comments. */
  private refuseRunawayBrackets(): void {
    let open = 0;
    for (const { 0: bracket, index } of this.text.matchAll(/[[\]{}]/g)) {
      open += '[{'.includes(bracket) ? 1 : -1;
      if (open < 500) continue;
      const line = this.text.slice(0, index).split('\n').length;
      throw new ScenarioError([{ source: this.name, line, key: '', message: TOO_DEEP }]);
    }
  }

  private refuseSyntax({ code, message, pos: [offset] }: YAMLError, root: Node | null, base: Path): never {
    const tab = /^ *\t[ \t]*([\w-]*)/m.exec(this.text);
    const near = tab && Math.abs(this.lines.linePos(tab.index).line - this.lines.linePos(offset).line) <= 1;
    if (tab && (code === 'TAB_AS_INDENT' || near)) {
      throw new ScenarioError([this.problemAt(tab.index, tab[1] ?? '', 'a tab indents this line: YAML needs spaces')]);
    }
    const advice: Partial<Record<typeof code, string>> = {
      MULTIPLE_DOCS: 'a file holds one scenario: remove the "---", or use variants',
      RESOURCE_EXHAUSTION: TOO_DEEP,
    };
    const fix =
      advice[code] ?? `not valid YAML: ${message.replace(/\.$/, '')}. Check the indentation, brackets and quotes here`;
    throw new ScenarioError([this.problemAt(offset, keyOf([...base, ...pathAt(root, offset)]), fix)]);
  }

  private read(node: Node | null, path: Path): Entry {
    if (isAlias(node)) {
      const entry = this.anchors.get(node.source);
      return entry ?? this.refuse(node, path, unknownName('anchor', node.source, [...this.anchors.keys()]));
    }
    if (path.length > LIMITS.depth) this.refuse(node, path, TOO_DEEP);
    const children: Entry[] = [];
    let value: unknown = isScalar(node) ? node.value : null;
    if (isScalar(node) && typeof value !== 'string' && node.source && WORDS.test(path.join('.'))) value = node.source;
    if (isMap(node)) {
      value = this.readMapping(node, path, children);
    } else if (isSeq(node)) {
      const items = node.items as (Node | null)[];
      for (const item of items) children.push(this.read(item, [...path, children.length]));
      value = children.map((child) => child.value);
      this.offsets.set(value as object, new Map(items.map((item, index) => [index, item?.range?.[0] ?? 0])));
    }
    const size = children.reduce((sum, child) => sum + child.size, 1);
    const depth = 1 + children.reduce((deepest, child) => Math.max(deepest, child.depth), 0);
    if (size > LIMITS.values || depth > LIMITS.depth) {
      const limits = `${LIMITS.values} values or ${LIMITS.depth} levels`;
      this.refuse(node, path, `aliases expand this past the limit of ${limits}: use count to repeat hosts and VMs`);
    }
    if (node?.anchor) this.anchors.set(node.anchor, { value, size, depth });
    return { value, size, depth };
  }

  private readMapping(node: YAMLMap, path: Path, children: Entry[]): Record<string, unknown> {
    const values = new Map<string, unknown>();
    const offsets = new Map<string | number, number>();
    const written = new Map<string, number>();
    for (const item of node.items) {
      const keyNode = item.key as Node | null;
      if (!isScalar(keyNode)) this.refuse(keyNode ?? node, path, 'a key must be plain text');
      const key = String(keyNode.source ?? keyNode.value).normalize();
      const offset = keyNode.range?.[0] ?? 0;
      const first = written.get(key);
      if (first !== undefined) {
        const { line } = this.lines.linePos(first);
        this.refuse(keyNode, [...path, key], `duplicate key, first given on line ${line}: remove or rename one`);
      }
      if (key === '__proto__') this.refuse(keyNode, [...path, key], 'this name is reserved: choose another');
      written.set(key, offset);
      const child = this.read(item.value as Node | null, [...path, key]);
      children.push(child);
      if (key !== '<<') {
        values.set(key, child.value);
        offsets.set(key, offset);
        continue;
      }
      for (const merged of [child.value].flat()) {
        if (!isRecord(merged)) this.refuse(keyNode, [...path, key], 'only mappings can be merged');
        for (const [name, value] of Object.entries(merged)) {
          if (values.has(name)) continue;
          values.set(name, value);
          offsets.set(name, this.offsets.get(merged)?.get(name) ?? offset);
        }
      }
    }
    const mapping = Object.fromEntries(values);
    this.offsets.set(mapping, offsets);
    return mapping;
  }
}

/** The keys that lead to `offset`, as far as a broken document shows them. */
function pathAt(root: Node | null, offset: number): Path {
  const path: string[] = [];
  for (let node: unknown = root; isMap(node) && path.length < LIMITS.depth; ) {
    const item = node.items.findLast(({ key }) => isScalar(key) && (key.range?.[0] ?? Infinity) <= offset);
    if (item === undefined) break;
    path.push(String(item.key).slice(0, 63));
    node = item.value;
  }
  return path;
}

export function tooLarge(source: string): ScenarioError {
  const message = `the file is over the limit of ${LIMITS.fileBytes / 2 ** 20} MiB: use count to repeat hosts and VMs`;
  return new ScenarioError([{ source, key: '', message }]);
}
