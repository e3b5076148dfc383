// One question to the webhook and its answer. refresh.ts repeats it in a Pod, and `qubessec run` does it once.
import { API_VERSION } from '../../shared/api/group.ts';
import {
  POD_REQUEST_KIND,
  POD_REQUEST_VERSION,
  type PodRequestSpec,
  type PodRequestStatus,
  type PodRequestTarget,
} from '../../shared/api/pod-request.ts';
import { toText } from '../../shared/bytes.ts';
import { KEY_ALGORITHMS } from '../../shared/crypto/algorithms.ts';
import { generateKeyPair } from '../../shared/crypto/key-pair.ts';
import { wipeKey, type PrivateKey } from '../../shared/crypto/key.ts';
import { QubessecError } from '../../shared/errors.ts';
import { writePublicKey } from '../../shared/formats/pem.ts';
import { parseBody } from '../../shared/kubernetes/api-client.ts';
import { isRecord, type KubeObject } from '../../shared/kubernetes/objects.ts';
import type { RefreshFields } from '../../shared/pod/annotations.ts';
import type { SyncedStep } from '../sync-secret.ts';
import type { FolderFiles } from '../volume.ts';

/** A folder whose files come from the webhook. */
export interface FolderRequest {
  readonly step: SyncedStep & RefreshFields;
  readonly target: PodRequestTarget;
  /** Turns an answer into files. `key` is the private half of the key in the request. */
  filesOf(answer: PodRequestStatus, key: PrivateKey): FolderFiles | Promise<FolderFiles>;
}

/** What is remembered of the last answer. A later version of the sidecar resumes from it, and it holds nothing secret. */
export interface RequestState {
  readonly etag: string;
  readonly algorithm: string;
  /** The names of the files. */
  readonly files: readonly string[];
  /** For a certificate: when it was received and when half of its life is over, in milliseconds by the Pod's clock. */
  readonly renewal?: { readonly from: number; readonly at: number } | undefined;
}

/** Sends a QuantumPodRequest with this spec as a dry run, and gives the object that comes back. */
export type SendRequest = (spec: PodRequestSpec) => Promise<unknown>;

export function stateFile({ step }: FolderRequest): string {
  return `requested/${step.folder}`;
}

export function parseState(text = ''): RequestState | undefined {
  return parseBody(text) as RequestState | undefined;
}

export function podRequest(namespace: string, spec: PodRequestSpec, token: string): KubeObject {
  const metadata = { namespace, name: spec.identity ? 'identity' : 'sealed-secret' };
  return { apiVersion: API_VERSION, kind: POD_REQUEST_KIND, metadata, spec: { ...spec, token } };
}

export function noAnswer(): QubessecError {
  return new QubessecError(
    'request_failed',
    'The API server returned the request without an answer that this sidecar can use. Run: qubessec check',
  );
}

function newKey(algorithmName: string): Promise<PrivateKey> {
  const algorithm = KEY_ALGORITHMS.find(({ name }) => name === algorithmName);
  if (!algorithm) throw noAnswer();
  return generateKeyPair(algorithm);
}

function statusOf(response: unknown): PodRequestStatus {
  if (!isRecord(response) || !isRecord(response.status)) throw noAnswer();
  // The API server has checked it against the CRD.
  return response.status as unknown as PodRequestStatus;
}

function stateAfter({ etag, algorithm, identity }: PodRequestStatus, files: FolderFiles, now: Date): RequestState {
  const from = now.getTime();
  const renewal = identity && { from, at: from + (identity.expiresInSeconds * 1000) / 2 };
  return { etag, algorithm, files: Object.keys(files), renewal };
}

/** Asks with a new key. Gives undefined if the files that `state` describes are still right. */
export async function exchange(
  request: FolderRequest,
  state: RequestState | undefined,
  { send, now }: { readonly send: SendRequest; readonly now: () => Date },
): Promise<{ files: FolderFiles; state: RequestState } | undefined> {
  const isDue = state?.renewal !== undefined && now().getTime() >= state.renewal.at;
  const etag = isDue ? undefined : state?.etag;
  let { algorithm } = state ?? request.step;
  // The second round is for when a rotation has changed the algorithm.
  for (let round = 0; round < 2; round++) {
    const key = await newKey(algorithm);
    try {
      const publicKey = toText(writePublicKey(key.publicKey));
      const answer = statusOf(await send({ version: POD_REQUEST_VERSION, ...request.target, publicKey, etag }));
      if (answer.result === 'Unchanged') return undefined;
      if (answer.result === 'Issued') {
        const files = await request.filesOf(answer, key);
        return { files, state: stateAfter(answer, files, now()) };
      }
      algorithm = answer.algorithm;
    } finally {
      wipeKey(key);
    }
  }
  throw noAnswer();
}
