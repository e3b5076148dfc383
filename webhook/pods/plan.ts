// Turns each key that a Pod asks for into a step of the sidecar's plan, by way of its action's handler.
import { PREFIX } from '../../shared/api/group.ts';
import type { Action } from '../../shared/pod/annotations.ts';
import type { KeyRequest } from '../../shared/pod/parse-annotations.ts';
import type { SidecarMode } from '../../shared/pod/plan.ts';
import { Findings } from '../admission/findings.ts';
import { evaluatePolicies } from '../policy/evaluate.ts';
import type { PolicySubject } from '../policy/subject.ts';
import { HANDLERS } from './actions/all.generated.ts';
import type { ActionHandler, PlannedKey, ResolvedKey } from './actions/handler.ts';
import type { PodContext } from './context.ts';
import { checkKeyLength } from './derivation.ts';

function handlerOf({ action }: KeyRequest): ActionHandler<Action> {
  return HANDLERS[action];
}

export function hidesPrivateKey(key: KeyRequest): boolean {
  return handlerOf(key).hidesPrivateKey;
}

/** What policies evaluate for one key. `resolved` is undefined when its resource was not found. */
export function policySubjectOfKey(
  key: KeyRequest,
  resolved: ResolvedKey | undefined,
  ownNamespace: string,
): PolicySubject {
  return handlerOf(key).policySubject(key, resolved, ownNamespace);
}

/** Finds options that are each valid but do not go together. */
export function checkOptions(keys: readonly KeyRequest[], mode: SidecarMode, context: PodContext): void {
  for (const [index, key] of keys.entries()) {
    const handler = handlerOf(key);
    checkKeyLength(key.options, context.findings);
    const field = mode === 'init' ? handler.needsRunningSidecar(key) : undefined;
    if (field) {
      const message = `This needs a sidecar that keeps running, but the mode is init. Set ${PREFIX}mode to "sidecar".`;
      context.findings.refuse(field, message);
    }
    handler.checkConflicts?.(
      key,
      keys.slice(0, index).filter(({ action }) => action === key.action),
      context,
    );
  }
}

/** Plans every key and evaluates policies for it. A key that cannot be planned is left out, with a problem reported. */
export async function planKeys(
  keys: readonly KeyRequest[],
  context: PodContext,
): Promise<{ planned: PlannedKey[]; policyFindings: Findings }> {
  const { namespace, services } = context;
  const results = await Promise.all(
    keys.map(async (key) => {
      const planned = await handlerOf(key).plan(key, context);
      const subject = policySubjectOfKey(key, planned?.resolved, namespace);
      return { planned, policies: await evaluatePolicies(subject, namespace, services.cache) };
    }),
  );
  const policyFindings = new Findings();
  for (const { policies } of results) policyFindings.add(policies);
  return { planned: results.flatMap(({ planned }) => planned ?? []), policyFindings };
}
