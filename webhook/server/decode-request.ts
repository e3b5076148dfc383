import { z } from 'zod';
import { QubessecError } from '../../shared/errors.ts';
import { type KubeObject, type User } from '../../shared/kubernetes/objects.ts';

/** An update carries two objects, and etcd stores none above 1.5 MiB. */
export const MAX_REVIEW_BYTES = 4 * 1024 * 1024;
/** The managed fields of a CronJob, the deepest real object, nest about 20 levels. */
export const MAX_NESTING = 100;
/** Once parsed, an empty object or array takes about twenty times the memory of its JSON. */
export const MAX_OBJECTS_AND_ARRAYS = 200_000;

const strings = z.record(z.string(), z.string());
const objectShape = z.object({
  apiVersion: z.string(),
  kind: z.string(),
  metadata: z.object({
    name: z.string().optional(),
    generateName: z.string().optional(),
    namespace: z.string().optional(),
    uid: z.string().optional(),
    labels: strings.optional(),
    annotations: strings.optional(),
    finalizers: z.array(z.string()).optional(),
    ownerReferences: z.array(z.object({})).optional(),
  }),
});
/** Checked but not copied, so that fields newer than our types survive. */
const kubeObject = z.custom<KubeObject>((value) => objectShape.safeParse(value).success);

const reviewSchema = z.object({
  apiVersion: z.literal('admission.k8s.io/v1'),
  kind: z.literal('AdmissionReview'),
  request: z.object({
    uid: z.string().max(128),
    namespace: z.string().max(63).default(''),
    userInfo: z.object({
      username: z.string().default(''),
      uid: z.string().optional(),
      groups: z.array(z.string()).optional(),
      extra: z.record(z.string(), z.array(z.string())).optional(),
    }),
    object: kubeObject.nullish(),
    oldObject: kubeObject.nullish(),
    dryRun: z.boolean().default(false),
    options: z.object({ fieldManager: z.string().optional() }).nullish(),
  }),
});

/** The `request` of an AdmissionReview. */
export interface AdmissionReviewRequest {
  readonly uid: string;
  readonly namespace: string;
  readonly user: User;
  /** Absent for a deletion. */
  readonly object: KubeObject | undefined;
  readonly oldObject: KubeObject | undefined;
  readonly dryRun: boolean;
  readonly fieldManager: string | undefined;
}

function countOpeningBrackets(text: string): number {
  let count = 0;
  for (const bracket of '[{') {
    for (let at = text.indexOf(bracket); at >= 0; at = text.indexOf(bracket, at + 1)) count++;
  }
  return count;
}

function nestsDeeperThan(value: unknown, levels: number): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return levels === 0 || Object.values(value).some((item) => nestsDeeperThan(item, levels - 1));
}

/** Separate from `parseReview`, so that this failure is a proper denial that carries the UID of the request. */
export function checkNesting({ object, oldObject }: AdmissionReviewRequest): void {
  if (nestsDeeperThan(object, MAX_NESTING) || nestsDeeperThan(oldObject, MAX_NESTING)) {
    throw new QubessecError('too_deep', `The object nests more than ${MAX_NESTING} levels deep. Flatten it.`);
  }
}

/** Its errors quote nothing of the text: a Pod's environment may hold secrets. */
export function parseReview(text: string): AdmissionReviewRequest {
  if (text.length > MAX_OBJECTS_AND_ARRAYS && countOpeningBrackets(text) > MAX_OBJECTS_AND_ARRAYS) {
    throw new QubessecError('too_large', `The review holds more than ${MAX_OBJECTS_AND_ARRAYS} objects and lists.`);
  }
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch {
    throw new QubessecError('invalid_review', 'The body is not JSON.');
  }
  const { data, error } = reviewSchema.safeParse(json);
  if (!data) {
    const field = error.issues[0]?.path.slice(0, 2).join('.') || 'the body';
    throw new QubessecError('invalid_review', `This is not an AdmissionReview of version v1: check ${field}.`);
  }
  const { uid, namespace, userInfo, object, oldObject, dryRun, options } = data.request;
  const objects = { object: object ?? undefined, oldObject: oldObject ?? undefined };
  return { uid, namespace, user: userInfo, ...objects, dryRun, fieldManager: options?.fieldManager };
}
