import { PREFIX } from '../../shared/api/group.ts';
import { fingerprintOf } from '../../shared/crypto/fingerprint.ts';
import type { Plan } from '../../shared/pod/plan.ts';
import { quote } from '../../shared/problems.ts';
import type { Runtime } from '../runtime.ts';
import { socketError } from './errors.ts';
import { type Grant, grantsOf } from './grants.ts';
import { OPERATIONS } from './operations.ts';

const KEYS_PATH = '/v1/keys';
const OPERATION_PATH = /^\/v1\/keys\/([^/]+)\/([^/]+)$/;

export interface Route {
  readonly method: string;
  readonly answer: (body: Uint8Array) => Promise<unknown>;
}

async function describeKey(grant: Grant): Promise<unknown> {
  const [{ algorithm, raw }] = await grant.publicKeys();
  const { folder, action } = grant.step;
  const operations = [...OPERATIONS]
    .filter(([, { actions, usesJwt }]) => actions.includes(action) && (!usesJwt || algorithm.family === 'ML-DSA'))
    .map(([name]) => name);
  return { name: folder, algorithm: algorithm.name, fingerprint: fingerprintOf(raw), operations };
}

/** Gives a function that finds the route of a path, or throws why there is none. */
export function createRouter(plan: Plan, { secret, now }: Pick<Runtime, 'secret' | 'now'>): (path: string) => Route {
  const grants = grantsOf(plan.steps, secret);
  const listKeys = async (): Promise<unknown> => ({ keys: await Promise.all([...grants.values()].map(describeKey)) });

  return (path) => {
    if (path === KEYS_PATH) return { method: 'GET', answer: listKeys };
    const [, keyName = '', operationName = ''] = OPERATION_PATH.exec(path) ?? [];
    const operation = OPERATIONS.get(operationName);
    if (!operation) {
      const known = `${KEYS_PATH}, or ${KEYS_PATH}/NAME/ and one of: ${[...OPERATIONS.keys()].join(', ')}`;
      throw socketError('unknown_route', `There is no route ${quote(path)}. Use ${known}.`);
    }
    const grant = grants.get(keyName);
    if (!grant)
      throw socketError('unknown_key', `The socket has no key named ${quote(keyName)}. ${KEYS_PATH} lists them.`);
    if (!operation.actions.includes(grant.step.action)) {
      const needed = operation.actions.map((action) => PREFIX + action).join(' or ');
      const has = PREFIX + grant.step.action;
      throw socketError(
        'not_granted',
        `The key ${quote(keyName)} comes from ${has}, and ${operationName} needs ${needed}.`,
      );
    }
    return { method: operation.method, answer: (body) => operation.run({ grant, body, plan, now: now() }) };
  };
}
