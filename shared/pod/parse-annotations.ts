import { isDeepStrictEqual } from 'node:util';
import { ANNOTATION, PREFIX } from '../api/group.ts';
import { QubessecError } from '../errors.ts';
import { isEntryName, isLabelValue } from '../kubernetes/names.ts';
import type { ObjectName } from '../kubernetes/objects.ts';
import { type Problem, nearestName, quote } from '../problems.ts';
import {
  ACTIONS,
  OPTIONS,
  type Action,
  type ActionRow,
  type OptionName,
  type OptionRow,
  type AnnotationOptions,
  isAction,
  isOption,
} from './annotations.ts';
import { SOCKET_NAME } from './layout.ts';
import {
  type Annotation,
  TUNNEL_ANNOTATIONS,
  type TunnelRequests,
  isTunnelAnnotation,
  parseTunnels,
} from './tunnel-annotations.ts';

export const MAX_KEYS = 32;
export const MAX_ANNOTATIONS = 256;

/** One key that a Pod asks for. */
export interface KeyRequest<Name extends Action = Action> {
  readonly action: Name;
  /** The annotation's field path, for messages. */
  readonly field: string;
  readonly folder: string;
  /** The annotation's value, parsed. */
  readonly source: ReturnType<(typeof ACTIONS)[Name]['read']>;
  /** The options with this folder's suffix, and those without a suffix that they do not override. */
  readonly options: AnnotationOptions;
}

/** What a Pod's annotations ask for, as far as they could be read. */
export interface ParsedAnnotations {
  readonly keys: readonly KeyRequest[];
  /** The options without a suffix. */
  readonly options: AnnotationOptions;
  readonly tunnels: TunnelRequests;
  readonly problems: readonly Problem[];
  /** Options that are valid and have no effect. */
  readonly unused: readonly Problem[];
}

interface GivenOption {
  readonly field: string;
  readonly name: OptionName;
  readonly suffix: string | undefined;
  readonly value: unknown;
}

type KeyWithoutOptions = Omit<KeyRequest, 'options'>;

const KNOWN_NAMES = [...Object.keys(ACTIONS), ...Object.keys(OPTIONS), ...Object.keys(TUNNEL_ANNOTATIONS)];
const MAX_FIELD_LENGTH = 100;

export function annotationField(name: string): string {
  // An offline manifest can have keys that the API server would refuse.
  const shown = name.length <= MAX_FIELD_LENGTH && /^[\w.-]*$/.test(name) ? PREFIX + name : quote(PREFIX + name);
  return `metadata.annotations[${shown}]`;
}

/** The annotations under our prefix that a user set. The mutation proof is left out, since the webhook sets it. */
export function requestedAnnotations(annotations: Readonly<Record<string, unknown>> = {}): Record<string, unknown> {
  const requested: Record<string, unknown> = {};
  for (const key in annotations) {
    if (key.startsWith(PREFIX) && key !== ANNOTATION.proof) requested[key] = annotations[key];
  }
  return requested;
}

function invalid(message: string): QubessecError {
  return new QubessecError('invalid_annotation', message);
}

function split(field: string, fullName: string, value: unknown): Annotation {
  const dot = fullName.indexOf('.');
  const name = dot < 0 ? fullName : fullName.slice(0, dot);
  const suffix = dot < 0 ? undefined : fullName.slice(dot + 1);
  if (!KNOWN_NAMES.includes(name)) {
    throw invalid(`There is no such annotation. The nearest is ${PREFIX}${nearestName(name, KNOWN_NAMES).name}.`);
  }
  if (suffix !== undefined && (!isLabelValue(fullName) || !isEntryName(suffix) || suffix.startsWith('.'))) {
    throw invalid(
      `The suffix ${quote(suffix)} cannot name a folder. Use up to ${62 - name.length} letters, digits and "-_.", with no dot first and a letter or digit last.`,
    );
  }
  if (typeof value !== 'string') throw invalid(`${quote(value)} is not a string. Put it in quotes.`);
  return { field, name, suffix, text: value.trim() };
}

function readKey(action: Action, { field, suffix, text }: Annotation, namespace: string): KeyWithoutOptions {
  const source = ACTIONS[action].read(text, namespace);
  const folder = suffix ?? source.name;
  if (folder === SOCKET_NAME) {
    throw invalid(`The folder ${quote(folder)} would hide the socket. Name it with a suffix: ${PREFIX}${action}.NAME.`);
  }
  return { action, field, folder, source };
}

function readOption(name: OptionName, { field, suffix, text }: Annotation, namespace: string): GivenOption {
  const row: OptionRow = OPTIONS[name];
  if (suffix !== undefined && !row.actions) throw invalid('This option is for the whole Pod. Remove the suffix.');
  return { field, name, suffix, value: row.read(text, namespace) };
}

/** Keeps one key for each folder, in an order that does not depend on that of the annotations. */
function onePerFolder(keys: KeyWithoutOptions[], problems: Problem[]): KeyWithoutOptions[] {
  const kept: KeyWithoutOptions[] = [];
  const order = ({ folder, field }: KeyWithoutOptions): string => `${folder} ${field}`;
  for (const key of keys.sort((left, right) => (order(left) < order(right) ? -1 : 1))) {
    const last = kept.at(-1);
    if (last?.folder !== key.folder) kept.push(key);
    else if (!alreadyVerifies(last, key)) {
      const message = `The folder ${quote(key.folder)} is also that of ${last.field}. Give one of them a suffix of its own: ${PREFIX}${key.action}.NAME.`;
      problems.push({ field: key.field, message });
    }
  }
  return kept;
}

/** `sign` grants `verify` as well, so both on one key pair are no conflict. */
function alreadyVerifies(signer: KeyWithoutOptions, { action, source }: KeyWithoutOptions): boolean {
  return signer.action === 'sign' && action === 'verify' && isDeepStrictEqual(signer.source, source);
}

function appliesTo({ name, suffix }: GivenOption, key: KeyWithoutOptions): boolean {
  const { actions }: OptionRow = OPTIONS[name];
  return (suffix === undefined || suffix === key.folder) && actions?.includes(key.action) === true;
}

/** An option with a suffix overrides the same option without one. */
function collect(given: readonly GivenOption[]): AnnotationOptions {
  const options: Record<string, GivenOption> = {};
  for (const option of given) {
    if (option.suffix !== undefined || !(option.name in options)) options[option.name] = option;
  }
  // Each value came from the reader in the row of its name.
  return options;
}

function checkUnusedOptions(
  given: readonly GivenOption[],
  keys: readonly KeyWithoutOptions[],
): Pick<ParsedAnnotations, 'problems' | 'unused'> {
  const problems: Problem[] = [];
  const unused: Problem[] = [];
  for (const option of given) {
    const { actions, needsKey }: OptionRow = OPTIONS[option.name];
    if (!actions || keys.some((key) => appliesTo(option, key))) continue;
    const { field, suffix, value } = option;
    const needed = actions.map((action) => PREFIX + action + (suffix === undefined ? '' : `.${suffix}`)).join(' or ');
    const isOff = value === false || (Array.isArray(value) && value.length === 0);
    const list = suffix !== undefined || (needsKey && !isOff) ? problems : unused;
    list.push({ field, message: `No key of this Pod takes this option. Add ${needed}, or remove the option.` });
  }
  return { problems, unused };
}

/** Parses the result of `requestedAnnotations` for a Pod in `namespace`, and reports every problem at once. */
export function parseAnnotations(annotations: Readonly<Record<string, unknown>>, namespace: string): ParsedAnnotations {
  const refuse = (message: string): ParsedAnnotations => {
    return {
      keys: [],
      options: {},
      tunnels: { tunnels: [] },
      unused: [],
      problems: [{ field: 'metadata.annotations', message }],
    };
  };
  const entries = Object.entries(annotations);
  if (entries.length > MAX_ANNOTATIONS) {
    return refuse(`There are ${entries.length} annotations under ${PREFIX}. The most is ${MAX_ANNOTATIONS}.`);
  }

  const problems: Problem[] = [];
  const found: KeyWithoutOptions[] = [];
  const given: GivenOption[] = [];
  const forTunnels: Annotation[] = [];
  let hasInvalidKey = false;
  for (const [key, value] of entries) {
    const fullName = key.slice(PREFIX.length);
    const field = annotationField(fullName);
    try {
      const annotation = split(field, fullName, value);
      if (isAction(annotation.name)) found.push(readKey(annotation.name, annotation, namespace));
      else if (isTunnelAnnotation(annotation.name)) forTunnels.push(annotation);
      else if (isOption(annotation.name) && annotation.text)
        given.push(readOption(annotation.name, annotation, namespace));
    } catch (error) {
      if (!(error instanceof QubessecError)) throw error;
      problems.push({ field, message: error.message });
      hasInvalidKey ||= !isOption(fullName.split('.')[0] ?? '');
    }
  }
  if (found.length > MAX_KEYS) return refuse(`The Pod asks for ${found.length} keys. The most is ${MAX_KEYS}.`);

  const keys = onePerFolder(found, problems);
  // If a key's annotation is invalid, its options would all be reported as unused too.
  const leftOver = hasInvalidKey ? { problems: [], unused: [] } : checkUnusedOptions(given, found);
  problems.push(...leftOver.problems);
  const identities = keys
    .filter(({ action }) => action === 'identity')
    .map(({ folder, field }) => ({ folder, isDefault: field === annotationField('identity') }));
  const tunnels = parseTunnels(forTunnels, namespace, hasInvalidKey ? undefined : identities, problems);
  if (keys.length === 0 && problems.length === 0) {
    const actions = Object.keys(ACTIONS).map((action) => PREFIX + action);
    return refuse(`There are options, but no key is asked for. Add one of ${actions.join(', ')}, or remove them.`);
  }
  return {
    keys: keys.map((key) => ({ ...key, options: collect(given.filter((option) => appliesTo(option, key))) })),
    options: collect(given.filter(({ suffix }) => suffix === undefined)),
    tunnels,
    problems,
    unused: leftOver.unused,
  };
}

/** The resource that a key's annotation names, if it names one. */
export function resourceOf({ action, source }: KeyRequest): ObjectName | undefined {
  const row: ActionRow = ACTIONS[action];
  return row.kind && 'namespace' in source
    ? { kind: row.kind, namespace: source.namespace, name: source.name }
    : undefined;
}
