import type { Algorithm } from '../../shared/crypto/algorithms.ts';
import type { Operations } from '../../shared/crypto/operations.ts';
import type { Metrics } from './metrics.ts';

/** The same operations, each counted in the metrics. */
export function timed(operations: Operations, metrics: Pick<Metrics, 'computed'>): Operations {
  function time<Result>(operation: string, { name }: Algorithm, work: () => Promise<Result>): Promise<Result> {
    const started = performance.now();
    return work().finally(() => metrics.computed(operation, name, (performance.now() - started) / 1000));
  }
  return {
    generateKeyPair: (algorithm) => time('generate', algorithm, () => operations.generateKeyPair(algorithm)),
    checkKeyPair: (key) => time('check', key.algorithm, () => operations.checkKeyPair(key)),
    sign: (key, ...rest) => time('sign', key.algorithm, () => operations.sign(key, ...rest)),
    verify: (key, ...rest) => time('verify', key.algorithm, () => operations.verify(key, ...rest)),
  };
}
