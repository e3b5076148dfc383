import { QubessecError } from '../../../shared/errors.ts';
import type { KubeObject } from '../../../shared/kubernetes/objects.ts';
import { quote } from '../../../shared/problems.ts';
import { ManifestError } from '../../manifests/yaml.ts';
import { parseManifests } from '../../manifests/manifest.ts';
import { type Material, type MaterialQuery, fromSecret, fromStatus } from './material.ts';

function onlyObject(name: string, bytes: Uint8Array): KubeObject {
  try {
    const [first, ...others] = parseManifests(name, bytes);
    if (first && others.length === 0) return first.object;
  } catch (error) {
    if (!(error instanceof ManifestError)) throw error;
    throw new QubessecError(error.code, `Cannot read ${name}, line ${error.line}: ${error.message}`);
  }
  throw new QubessecError('invalid_manifest', `Cannot use ${name}: it must hold exactly one Secret or resource.`);
}

/** Reads a Secret or a resource as `kubectl get -o yaml` or `-o json` saved it. */
export function fromManifest(name: string, bytes: Uint8Array, query: MaterialQuery): Material[] {
  const object = onlyObject(name, bytes);
  if (object.kind === 'Secret') return fromSecret(object, query, name);
  const material = fromStatus(object, query, name);
  if (material) return [material];
  const problem = `There is no ${query.noun} in ${name}, whose kind is ${quote(object.kind)}.`;
  throw new QubessecError('missing_entry', `${problem} Give a manifest of kind Secret.`);
}
