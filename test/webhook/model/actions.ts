/* What users do. Each turns an action of a scenario into a request, as the cluster stands when the round begins. */
import { ANNOTATION } from '../../../shared/api/group.ts';
import { FORCE_RENEWAL } from '../../../shared/api/status.ts';
import { RESOURCES, manifest, objectName } from './cast.ts';
import { revisionOf } from './promise.ts';

const create = (object) => ({ verb: 'create', build: () => structuredClone(object) });
const patch = (changes, annotations) => ({
  verb: 'patch',
  build({ metadata, spec, ...stored }) {
    const annotated = { ...metadata, annotations: { ...metadata.annotations, ...annotations } };
    return JSON.parse(JSON.stringify({ ...stored, metadata: annotated, spec: { ...spec, ...changes } }));
  },
});

/** As `kubectl replace` does: a manifest with no status or annotations of ours, and a version that may be stale by now. */
function replace(stored, changes, annotations) {
  const { name, resourceVersion } = stored.metadata;
  const { metadata, ...rest } = manifest(name, { ...stored.spec, ...changes });
  const text = JSON.stringify({ ...rest, metadata: { ...metadata, resourceVersion, annotations } });
  return { verb: 'replace', fieldManager: 'kubectl-replace', build: () => JSON.parse(text) };
}

/** Only a certificate can be renewed. The others must refuse. */
function renew(stored) {
  const annotations = { ...stored.metadata.annotations, [ANNOTATION.renew]: FORCE_RENEWAL };
  return { ...stored, metadata: { ...stored.metadata, annotations } };
}

/** Each gives the fields to change. `past` holds the specs that the resource has had. */
const UPDATES = {
  'apply again': () => ({}),
  edit: ({ name, variant }) => RESOURCES[name].inputs(variant),
  rotate: (_action, stored) => ({ revision: revisionOf(stored) + 1 }),
  'rotate and edit': ({ name, variant }, stored) => ({
    ...RESOURCES[name].inputs(variant),
    revision: revisionOf(stored) + 1,
  }),
  'roll back': ({ variant }, _stored, past) => ({ revision: 1, ...(past.at(-2 - variant) ?? past[0]) }),
  'set policy': ({ deletionPolicy }) => ({ deletionPolicy }),
  'leave out the revision': () => ({ revision: undefined }),
  retire: ({ variant }, stored) => ({ oldestRevision: Math.max(1, revisionOf(stored) - variant) }),
  'rotate and retire': (_action, stored) => ({
    revision: revisionOf(stored) + 1,
    oldestRevision: revisionOf(stored) + 1,
  }),
};

export const UPDATE_TYPES = [...Object.keys(UPDATES), 'renew'];

/** An update of something that is not there creates it, as `kubectl apply` does. */
export function requestFor(action, stored, past) {
  const { type, name, variant = 0, deletionPolicy = 'Retain', replaces, forces } = action;
  const target = { name: objectName(name) };
  if (type === 'create' || !stored) {
    return { ...target, ...create(manifest(name, { ...RESOURCES[name].inputs(variant), deletionPolicy })) };
  }
  if (type === 'renew') return { ...target, verb: 'patch', build: renew };
  const changes = UPDATES[type]({ name, variant, deletionPolicy }, stored, past);
  const annotations = { [ANNOTATION.retire]: forces ? 'force' : undefined };
  return { ...target, ...(replaces ? replace(stored, changes, annotations) : patch(changes, annotations)) };
}

/** An object as a backup tool restores it: with no identity, owners or status. */
export function fromBackup({ status, metadata: { name, namespace, labels, annotations }, ...object }) {
  return { ...object, metadata: { name, namespace, labels, annotations } };
}

export function restoreRequest(resource) {
  return { name: objectName(resource.metadata.name), ...create(fromBackup(resource)) };
}
