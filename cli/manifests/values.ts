import { isAlias, isMap, isScalar, type Alias, type ParsedNode, type Scalar, type YAMLMap } from 'yaml';
import { fromBase64, toText } from '../../shared/bytes.ts';
import { ManifestError } from './error.ts';
import { MAX_ALIASED_CHARACTERS, MAX_ALIASED_VALUES, MAX_DEPTH } from './limits.ts';
import { resolvePlainScalar } from './scalars.ts';
import { type Syntax, tooDeep } from './syntax.ts';

/** A JSON value, with the place of each of its parts. */
export interface Located {
  readonly value: unknown;
  readonly line: number;
  /** By key or index. The line of a mapping's part is that of its key. */
  readonly parts?: ReadonlyMap<string, Located>;
}

const STANDARD_TAG = 'tag:yaml.org,2002:';
const RESOLVING_TAGS = ['int', 'float', 'bool', 'null'].map((name) => STANDARD_TAG + name);

function isMergeKey(key: ParsedNode): boolean {
  return isScalar(key) && key.type === 'PLAIN' && key.source === '<<';
}

/** Turns syntax trees into the JSON that kubectl would send, within the limits of one file. */
class Builder {
  readonly #lineAt: Syntax['lineAt'];
  readonly #anchors = new Map<string, ParsedNode>();
  /** An anchor may be redefined, so each alias keeps the meaning that it had when it was first met. */
  readonly #targets = new WeakMap<Alias, ParsedNode>();
  readonly #aliased = { values: 0, characters: 0 };

  constructor(lineAt: Syntax['lineAt']) {
    this.#lineAt = lineAt;
  }

  document(root: ParsedNode): Located {
    this.#anchors.clear();
    return this.#build(root, 0);
  }

  /** `aliasLine` is set while an alias is being expanded. */
  #build(node: ParsedNode, depth: number, aliasLine?: number): Located {
    const line = this.#lineAt(node.range[0]);
    if (depth > MAX_DEPTH) throw tooDeep(aliasLine ?? line);
    if (isAlias(node)) return this.#build(this.#target(node, line), depth, aliasLine ?? line);
    if (aliasLine !== undefined) this.#countAliased(node, aliasLine);
    else if (node.anchor) this.#anchors.set(node.anchor, node);

    if (isScalar(node)) return scalar(node, line);
    const child = (part: ParsedNode): Located => this.#build(part, depth + 1, aliasLine);
    if (isMap(node)) return mapping(node, line, child);
    const items = node.items.map(child);
    return { value: items.map(({ value }) => value), line, parts: new Map(Object.entries(items)) };
  }

  #target(alias: Alias, line: number): ParsedNode {
    const target = this.#targets.get(alias) ?? this.#anchors.get(alias.source);
    if (!target) {
      throw new ManifestError(
        line,
        'This alias has no anchor above it in its document. Quote text that starts with *.',
      );
    }
    this.#targets.set(alias, target);
    return target;
  }

  #countAliased(node: ParsedNode, line: number): void {
    this.#aliased.values += 1;
    if (isScalar(node)) this.#aliased.characters += node.source.length;
    if (this.#aliased.values > MAX_ALIASED_VALUES || this.#aliased.characters > MAX_ALIASED_CHARACTERS) {
      const limit = `${MAX_ALIASED_VALUES} values or ${MAX_ALIASED_CHARACTERS / 2 ** 20} MiB of text`;
      throw new ManifestError(line, `The aliases in this file repeat more than ${limit}. Use fewer.`);
    }
  }
}

function scalar({ source, type, tag }: Scalar.Parsed, line: number): Located {
  if (tag === `${STANDARD_TAG}binary`) {
    const bytes = fromBase64(source);
    if (!bytes) throw new ManifestError(line, 'This !!binary value is not base64.');
    return { value: toText(bytes), line };
  }
  if (tag ? !RESOLVING_TAGS.includes(tag) : type !== 'PLAIN') return { value: source, line };
  const value = resolvePlainScalar(source);
  if (Number.isNaN(value)) throw new ManifestError(line, 'JSON has no infinity and no NaN. Quote the value.');
  return { value, line };
}

/** The fields that `<<` brings in. Of several sources, the first to have a field wins. */
function merged(source: Located): [string, Located][] {
  const sources = Array.isArray(source.value) ? [...(source.parts?.values() ?? [])].reverse() : [source];
  return sources.flatMap(({ value, parts, line }) => {
    if (!parts || Array.isArray(value))
      throw new ManifestError(line, 'After << must come a mapping or a list of them.');
    return [...parts];
  });
}

function mapping(node: YAMLMap.Parsed, line: number, child: (node: ParsedNode) => Located): Located {
  const parts = new Map<string, Located>();
  const writtenAt = new Map<string, number>();
  for (const pair of node.items) {
    const key = child(pair.key);
    const part = { ...(pair.value ? child(pair.value) : { value: null }), line: key.line };
    if (isMergeKey(pair.key)) {
      // Against the YAML standard, kubectl lets a merge replace the fields above it.
      for (const [name, field] of merged(part)) parts.set(name, field);
      continue;
    }
    if (typeof key.value !== 'string' && typeof key.value !== 'number' && typeof key.value !== 'boolean') {
      throw new ManifestError(key.line, 'The name of a field must be text. If this is a template, render it first.');
    }
    const name = String(key.value);
    const earlier = writtenAt.get(name);
    if (earlier !== undefined) {
      const remedy = 'Remove one, or put --- between two objects';
      throw new ManifestError(key.line, `This field is also on line ${earlier}, which kubectl would drop. ${remedy}.`);
    }
    writtenAt.set(name, key.line);
    parts.set(name, part);
  }
  return { value: Object.fromEntries([...parts].map(([name, { value }]) => [name, value])), line, parts };
}

export function buildValues({ roots, lineAt }: Syntax): Located[] {
  const builder = new Builder(lineAt);
  return roots.map((root) => builder.document(root));
}
