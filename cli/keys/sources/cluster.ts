import { QubessecError } from '../../../shared/errors.ts';
import { apiPath } from '../../../shared/api/paths.ts';
import { ApiError } from '../../../shared/kubernetes/api-client.ts';
import { quote } from '../../../shared/problems.ts';
import { type ClusterOptions, connect, type Connection } from '../../cluster/connection.ts';
import type { Io } from '../../io/io.ts';
import { type Material, type Wanted, fromSecret, fromStatus, textFields, type Reference } from './material.ts';

async function getObject(kind: string, name: string, { client, namespace }: Connection): Promise<unknown> {
  const object = await client.find(apiPath(kind, namespace, name));
  if (object !== undefined) return object;
  const problem = `There is no ${kind} ${quote(name)} in namespace ${quote(namespace)}.`;
  throw new QubessecError('not_found', `${problem} Check the name, -n and --context.`);
}

function isOutOfReach(error: unknown): boolean {
  return error instanceof ApiError
    ? error.status === 403
    : error instanceof QubessecError && error.code === 'not_found';
}

async function* fromResource(
  { kind, name }: Reference,
  wanted: Wanted,
  connection: Connection,
): AsyncGenerator<Material> {
  const resource = await getObject(kind, name, connection);
  const holder = `${kind} ${quote(name)}`;
  const { status, error, secretName, revisionID = '' } = textFields(resource, 'status');
  if (status === 'Pending' || status === 'Failed') {
    throw new QubessecError('not_ready', `${holder} is ${status}. ${error ?? ''}`.trim());
  }

  const published = fromStatus(resource, wanted, holder);
  if (published) yield published;
  if (secretName === undefined) {
    if (published) return;
    throw new QubessecError('missing_entry', `${holder} has no Secret, so there is no ${wanted.noun} in the cluster.`);
  }

  let secret: unknown;
  try {
    secret = await getObject('Secret', secretName, connection);
  } catch (failure) {
    // Someone who may read only the resource has had the current public key. The earlier ones are not for them.
    if (published && isOutOfReach(failure)) return;
    throw failure;
  }
  // A QuantumSignMessage may have put its signature under a name of its own.
  const { signatureKey } = textFields(resource, 'spec');
  const entries = wanted.entries.map((entry) => (entry === 'signature' && signatureKey ? signatureKey : entry));
  // For a moment after a rotation, the Secret still has the earlier revision under the plain names.
  const revisions = fromSecret(secret, { ...wanted, entries }, `Secret ${quote(secretName)}`, revisionID);
  yield* published ? revisions.slice(1) : revisions;
}

export async function* fromCluster(
  reference: Reference,
  usual: Wanted,
  options: ClusterOptions,
  io: Io,
): AsyncGenerator<Material> {
  const { kind, name, entry } = reference;
  const wanted = entry === undefined ? usual : { noun: usual.noun, entries: [entry] };
  const connection = await connect(options, io.env);
  try {
    if (kind === 'Secret') yield* fromSecret(await getObject(kind, name, connection), wanted, `Secret ${quote(name)}`);
    else yield* fromResource(reference, wanted, connection);
  } finally {
    connection.client.close();
  }
}
