import { createHash } from 'node:crypto';
import { API_VERSION, isResourceKind } from '../../shared/api/group.ts';
import {
  keyOf,
  nameOf,
  type KubeObject,
  type Metadata,
  type ObjectName,
  type Secret,
} from '../../shared/kubernetes/objects.ts';
import { quote } from '../../shared/problems.ts';
import { adoptedSecret } from '../../webhook/resources/compute.ts';
import { entriesFrom, ownerOf, readLedger } from '../../webhook/secrets/ledger.ts';
import {
  CONVERSIONS,
  type Conversion,
  type ReferenceField,
  type ConversionInput,
  type MigratedResource,
} from './conversions.ts';
import { skipResource, readOperatorResource, secretNameOf, type OperatorResource } from './operator.ts';

function entryOf(secret: Secret, entry: string): Uint8Array {
  const value = new Map(Object.entries(secret.data ?? {})).get(entry);
  if (value === undefined) skipResource(`The Secret ${quote(secret.metadata.name)} has no key ${quote(entry)}.`);
  return Buffer.from(value, 'base64');
}

/** The same export must give the same revision IDs, or applying it twice would orphan the first result. */
function deterministicBytes(name: ObjectName): (length: number) => Uint8Array {
  return (length) => createHash('shake256', { outputLength: length }).update(keyOf(name)).digest();
}

/** The old Secret with our entries and marks added. Its type stays, since the API server lets no type change. */
function combine(old: Secret, ours: Secret): Secret {
  const labels = { ...old.metadata.labels, ...ours.metadata.labels };
  const annotations = { ...old.metadata.annotations, ...ours.metadata.annotations };
  return { ...old, metadata: { ...old.metadata, labels, annotations }, data: { ...old.data, ...ours.data } };
}

function withoutOwners({ ownerReferences, finalizers, ...metadata }: Metadata): Metadata {
  return metadata;
}

/** Converts the operator's resources one by one, each after those that it refers to. */
export class Migration {
  readonly resources: KubeObject[] = [];
  /** The Secrets that those resources hold or read, by `keyOf`. */
  readonly secrets = new Map<string, Secret>();
  readonly #exported: ReadonlyMap<string, Secret>;
  readonly #migrated = new Map<string, Omit<MigratedResource, 'dependency'> & { revisionID?: string }>();

  constructor(exported: readonly Secret[]) {
    this.#exported = new Map(exported.map((secret) => [keyOf(nameOf(secret)), secret]));
  }

  /** Throws a QubessecError that says why, if the resource has to be left out. */
  async add(object: KubeObject): Promise<void> {
    const { kind } = object;
    const convert = isResourceKind(kind) ? CONVERSIONS[kind] : undefined;
    if (!convert) skipResource('qubessec has no such kind.');
    const old = readOperatorResource(object, nameOf(object));
    const read: Secret[] = [];
    const conversion = await convert(this.#sourceFor(old, read));
    const secretName = conversion.entries && secretNameOf(old);
    const spec = { ...conversion.spec, outputSecretName: secretName === old.name ? undefined : secretName };
    const resource = { apiVersion: API_VERSION, kind, metadata: withoutOwners(object.metadata), spec };
    const revisionID = await this.#adopt(resource, old, conversion);

    for (const secret of read)
      if (!this.secrets.has(keyOf(nameOf(secret)))) this.secrets.set(keyOf(nameOf(secret)), secret);
    this.#migrated.set(keyOf(old), { ...conversion, revisionID });
    this.resources.push(resource);
  }

  async #adopt(
    resource: KubeObject,
    old: OperatorResource,
    { entries, facts }: Conversion,
  ): Promise<string | undefined> {
    if (!entries) return undefined;
    const secret = this.#secret(old.namespace, secretNameOf(old));
    const key = keyOf(nameOf(secret));
    const owner = ownerOf(this.secrets.get(key) ?? secret);
    if (owner) skipResource(`Its Secret belongs to ${owner.kind} ${quote(owner.name)} of qubessec already.`);
    if (secret.immutable) skipResource('Its Secret is immutable, so it cannot gain the keys that qubessec adds.');
    const ours = await adoptedSecret(resource, entriesFrom(entries), facts, deterministicBytes(old));
    this.secrets.set(key, combine(secret, ours));
    return readLedger(ours)?.ledger.current;
  }

  #secret(namespace: string, name: string): Secret {
    const secret = this.#exported.get(keyOf({ kind: 'Secret', namespace, name }));
    return (
      secret ?? skipResource(`The export lacks the Secret ${quote(name)} of namespace ${quote(namespace)}. Add it.`)
    );
  }

  #sourceFor(old: OperatorResource, read: Secret[]): ConversionInput {
    const target = (kind: string, field: ReferenceField): ObjectName => {
      const { name = '', namespace = old.namespace } = old.spec[field] ?? {};
      return { kind, namespace, name };
    };
    const find = (kind: string, field: ReferenceField): MigratedResource | undefined => {
      const name = target(kind, field);
      const migrated = this.#migrated.get(keyOf(name));
      const dependency = {
        ...name,
        field: `spec.${field}`,
        algorithm: migrated?.facts.algorithm,
        revisionID: migrated?.revisionID,
      };
      return migrated && { ...migrated, dependency };
    };
    return {
      ...old,
      entry: (name) => entryOf(this.#secret(old.namespace, secretNameOf(old)), name),
      find,
      need: (kind, field) =>
        find(kind, field) ??
        skipResource(
          `It needs the ${kind} ${quote(target(kind, field).name)}, which is left out or not in the export.`,
        ),
      read: (field, entry) => {
        const { namespace, name } = target('Secret', field);
        const secret = this.#secret(namespace, name);
        read.push(secret);
        return entryOf(secret, entry);
      },
    };
  }
}
