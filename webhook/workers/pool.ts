import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import type { Pool } from 'workerpool';
import type { KeyAlgorithm } from '../../shared/crypto/algorithms.ts';
import { requireUnwiped, type PrivateKey } from '../../shared/crypto/key.ts';
import { directOperations, type Operations } from '../../shared/crypto/operations.ts';
import { SELF_TEST_FAILED, latch, requireOperational } from '../../shared/crypto/selftest/state.ts';
import { QubessecError } from '../../shared/errors.ts';
import { BUNDLE } from '../../shared/integrity.ts';
import { Scheduler, type Limits, type Wording } from '../admission/scheduler.ts';
import type { Reply } from './worker.ts';

export interface WorkerPool {
  /** The operations of one request. Quick algorithms run on the calling thread, and slow ones in a worker. */
  operations(namespace: string, signal?: AbortSignal): Operations;
  close(): Promise<void>;
}

export interface PoolOptions extends Partial<Limits> {
  /** Options for Node in each worker. By default, those of the process. */
  readonly execArgv?: string[];
  readonly maxJobMs?: number;
}

/** Two even on one core, so that one is always free for another namespace. Each takes memory, hence the cap. */
const MIN_WORKERS = 2;
const MAX_WORKERS = 4;
export const MAX_QUEUED_JOBS = 128;
export const MAX_QUEUED_JOBS_PER_NAMESPACE = 16;
/** Falcon signs by trying until it succeeds, and with a bad imported key it might hold a worker for ever. */
export const MAX_JOB_MS = 120_000;

const SLOW_OPERATIONS: Wording = {
  jobs: 'slow operations',
  busyRemedy: 'Try again in a few seconds, and apply fewer SLH-DSA and Falcon resources at once.',
  outOfTime: 'The request ran out of time on a slow algorithm. Try again, or use a quicker one, such as ML-DSA.',
};

async function startThreads(maxWorkers: number, execArgv: string[] | undefined): Promise<Pool> {
  const { default: workerpool } = await import('workerpool');
  const script = fileURLToPath(BUNDLE?.worker ?? new URL('worker.ts', import.meta.url));
  return workerpool.pool(script, { maxWorkers, workerType: 'thread', workerThreadOpts: { execArgv } });
}

function explainTimeout(error: Error): never {
  if (error.name !== 'TimeoutError') throw error;
  throw new QubessecError(
    'deadline',
    'A slow operation did not finish and was stopped. If the key was imported, check that it is sound.',
  );
}

function unwrap<Value>(reply: Reply<Value>): Value {
  if ('value' in reply) return reply.value;
  throw reply.code === SELF_TEST_FAILED ? latch(reply.message) : new QubessecError(reply.code, reply.message);
}

/** No thread starts, and no library loads, until a slow algorithm is first used. */
export function createWorkerPool(options: PoolOptions = {}): WorkerPool {
  const {
    workers = Math.min(Math.max(availableParallelism(), MIN_WORKERS), MAX_WORKERS),
    queued = MAX_QUEUED_JOBS,
    queuedPerNamespace = MAX_QUEUED_JOBS_PER_NAMESPACE,
    maxJobMs = MAX_JOB_MS,
  } = options;
  const scheduler = new Scheduler({ workers, queued, queuedPerNamespace }, SLOW_OPERATIONS);
  let threads: Promise<Pool> | undefined;
  let isClosed = false;

  async function inWorker<Value>(method: keyof Operations, args: unknown[]): Promise<Value> {
    if (isClosed) throw new QubessecError('busy', 'This replica of the webhook is shutting down. Try again.');
    requireOperational();
    const pool = await (threads ??= startThreads(workers, options.execArgv));
    const job = pool.exec(method, args).timeout(maxJobMs);
    // Unwrapped here, so that a failed self-test stops this replica's cryptography even if the request has timed out.
    const value = unwrap((await job.catch(explainTimeout)) as Reply<Value>);
    requireOperational();
    return value;
  }

  function operations(namespace: string, signal?: AbortSignal): Operations {
    function route<Args extends unknown[], Value>(
      method: keyof Operations,
      direct: (...args: Args) => Promise<Value>,
      algorithmOf: (...args: Args) => KeyAlgorithm,
    ): (...args: Args) => Promise<Value> {
      return async (...args) =>
        algorithmOf(...args).slow
          ? scheduler.run(namespace, () => inWorker<Value>(method, args), signal)
          : direct(...args);
    }
    const ofPrivateKey = (key: PrivateKey): KeyAlgorithm => {
      // The worker's copy would not know that it was wiped.
      requireUnwiped(key);
      return key.algorithm;
    };
    return {
      generateKeyPair: route('generateKeyPair', directOperations.generateKeyPair, (algorithm) => algorithm),
      checkKeyPair: route('checkKeyPair', directOperations.checkKeyPair, ofPrivateKey),
      sign: route('sign', directOperations.sign, (...[key]) => ofPrivateKey(key)),
      verify: route('verify', directOperations.verify, (...[key]) => key.algorithm),
    };
  }

  return {
    operations,
    async close() {
      isClosed = true;
      await (await threads)?.terminate(true);
    },
  };
}
