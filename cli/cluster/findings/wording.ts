/* The parts that findings have in common: how they name an object, and the commands that they suggest. */
import { isQuantumKind, KIND_NAMES } from '../../../shared/api/group.ts';
import type { ObjectName } from '../../../shared/kubernetes/objects.ts';
import { quote } from '../../../shared/problems.ts';

/** Names an object in a finding about something in `from`. */
export function mention({ kind, namespace, name }: ObjectName, from: ObjectName): string {
  return `${kind} ${quote(namespace === from.namespace ? name : `${namespace}/${name}`)}`;
}

/** The arguments with which kubectl and qubessec name a resource. */
export function target({ kind, namespace, name }: ObjectName): string {
  return `${isQuantumKind(kind) ? KIND_NAMES[kind].shortName : kind.toLowerCase()}/${name} -n ${namespace}`;
}
