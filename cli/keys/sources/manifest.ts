import { QubessecError } from '../../../shared/errors.ts';
import type { KubeObject } from '../../../shared/kubernetes/objects.ts';
import { quote } from '../../../shared/problems.ts';
import { ManifestError } from '../../manifests/yaml.ts';
import { parseManifests } from '../../manifests/manifest.ts';
import { type Material, type MaterialQuery, fromSecret, fromStatus, textFields } from './material.ts';

function mayHold(object: KubeObject, { entries, statusFields = [] }: MaterialQuery): boolean {
  const fields =
    object.kind === 'Secret'
      ? { ...textFields(object, 'data'), ...textFields(object, 'stringData') }
      : textFields(object, 'status');
  return (object.kind === 'Secret' ? entries : statusFields).some((name) => name in fields);
}

/** A backup of a namespace has many objects. It serves if only one of them holds what is wanted. */
function onlyObject(name: string, bytes: Uint8Array, query: MaterialQuery): KubeObject {
  try {
    const objects = parseManifests(name, bytes).map(({ object }) => object);
    const [first, another] = objects.length > 1 ? objects.filter((object) => mayHold(object, query)) : objects;
    if (first && !another) return first;
  } catch (error) {
    if (!(error instanceof ManifestError)) throw error;
    throw new QubessecError(error.code, `Cannot read ${name}, line ${error.line}: ${error.message}`);
  }
  throw new QubessecError(
    'invalid_manifest',
    `Cannot use ${name}: it must hold exactly one Secret or resource with a ${query.noun}.`,
  );
}

/** Reads a Secret or a resource as `kubectl get -o yaml` or `-o json` saved it. */
export function fromManifest(name: string, bytes: Uint8Array, query: MaterialQuery): Material[] {
  const object = onlyObject(name, bytes, query);
  if (object.kind === 'Secret') return fromSecret(object, query, name);
  const material = fromStatus(object, query, name);
  if (material) return [material];
  const problem = `There is no ${query.noun} in ${name}, whose kind is ${quote(object.kind)}.`;
  throw new QubessecError('missing_entry', `${problem} Give a manifest of kind Secret.`);
}
