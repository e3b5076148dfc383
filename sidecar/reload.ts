import { request } from 'node:http';
import { QubessecError } from '../shared/errors.ts';

const TIMEOUT_MS = 10_000;

/** Tells the app that a folder's files have changed, and gives the status of its answer. It follows no redirect. */
export function callReloadUrl(url: string, folder: string): Promise<number> {
  return new Promise((resolve, reject) => {
    const options = { method: 'POST', headers: { 'content-type': 'application/json' }, agent: false };
    const call = request(url, { ...options, signal: AbortSignal.timeout(TIMEOUT_MS) }, (response) => {
      resolve(response.statusCode ?? 0);
      response.destroy();
    });
    call.on('error', (error: NodeJS.ErrnoException) => {
      reject(new QubessecError('reload_failed', `The reload URL did not answer (${error.code ?? error.message}).`));
    });
    call.end(JSON.stringify({ folder }));
  });
}
