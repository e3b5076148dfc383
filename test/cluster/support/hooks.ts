// Loaded before every cluster test file.
import { afterAll, beforeEach } from 'vitest';
import { cleanupScope } from './cleanup.ts';
import { webhookMetrics, webhookPods } from './release.ts';

afterAll(cleanupScope());

beforeEach(() => {
  const cleanUp = cleanupScope();
  return async () => {
    // Reading the metrics keeps them for the search for leaks. A test may have left a replica unable to answer.
    await webhookPods()
      .then((pods) => Promise.allSettled(pods.map(webhookMetrics)))
      .finally(cleanUp);
  };
});
