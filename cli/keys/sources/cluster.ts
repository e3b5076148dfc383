import { QubessecError } from '../../../shared/errors.ts';
import { apiPath } from '../../../shared/api/paths.ts';
import { ApiError } from '../../../shared/kubernetes/api-client.ts';
import { quote } from '../../../shared/problems.ts';
import { type ClusterOptions, connect, type Connection } from '../../cluster/connection.ts';
import type { Io } from '../../io/io.ts';
import {
  type Material,
  type MaterialQuery,
  fromSecret,
  fromStatus,
  textFields,
  type ClusterReference,
} from './material.ts';

async function getObject(kind: string, name: string, { client, namespace }: Connection): Promise<unknown> {
  const object = await client.find(apiPath(kind, namespace, name));
  if (object !== undefined) return object;
  const problem = `There is no ${kind} ${quote(name)} in namespace ${quote(namespace)}.`;
  throw new QubessecError('not_found', `${problem} Check the name, -n and --context.`);
}

function isForbiddenOrMissing(error: unknown): boolean {
  return error instanceof ApiError
    ? error.status === 403
    : error instanceof QubessecError && error.code === 'not_found';
}

async function* fromResource(
  { kind, name }: ClusterReference,
  query: MaterialQuery,
  connection: Connection,
): AsyncGenerator<Material> {
  const resource = await getObject(kind, name, connection);
  const holder = `${kind} ${quote(name)}`;
  const { status, error, secretName, revisionID = '' } = textFields(resource, 'status');
  if (status === 'Pending' || status === 'Failed') {
    throw new QubessecError('not_ready', `${holder} is ${status}. ${error ?? ''}`.trim());
  }

  const published = fromStatus(resource, query, holder);
  if (published) yield published;
  if (secretName === undefined) {
    if (published) return;
    throw new QubessecError('missing_entry', `${holder} has no Secret, so there is no ${query.noun} in the cluster.`);
  }

  let secret: unknown;
  try {
    secret = await getObject('Secret', secretName, connection);
  } catch (failure) {
    // A user who may get the resource but not its Secret still gets the current public key, from the status.
    if (published && isForbiddenOrMissing(failure)) return;
    throw failure;
  }
  // A QuantumSignMessage may have put its signature under a name of its own.
  const { signatureKey } = textFields(resource, 'spec');
  const entries = query.entries.map((entry) => (entry === 'signature' && signatureKey ? signatureKey : entry));
  // For a moment after a rotation, the Secret still has the earlier revision under the plain names.
  const revisions = fromSecret(secret, { ...query, entries }, `Secret ${quote(secretName)}`, revisionID);
  yield* published ? revisions.slice(1) : revisions;
}

export async function* fromCluster(
  reference: ClusterReference,
  defaultQuery: MaterialQuery,
  options: ClusterOptions,
  io: Io,
): AsyncGenerator<Material> {
  const { kind, name, namespace = options.namespace, entry } = reference;
  const query = entry === undefined ? defaultQuery : { noun: defaultQuery.noun, entries: [entry] };
  const connection = await connect({ ...options, namespace }, io.env);
  try {
    if (kind === 'Secret') yield* fromSecret(await getObject(kind, name, connection), query, `Secret ${quote(name)}`);
    else yield* fromResource(reference, query, connection);
  } finally {
    connection.client.close();
  }
}
