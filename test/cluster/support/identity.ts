// The serving certificate, as the API server and a client see it.
import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { request } from 'node:https';
import { json } from 'node:stream/consumers';
import { connect } from 'node:tls';
import { waitFor } from '../harness/wait.ts';
import { api, secretData } from './api.ts';
import { RELEASE, SYSTEM_NAMESPACE } from './release.ts';

export const SERVICE_HOST = `${RELEASE}.${SYSTEM_NAMESPACE}.svc`;
export const IDENTITY_SECRET = RELEASE;
export const CONFIGURATIONS = ['MutatingWebhookConfiguration', 'ValidatingWebhookConfiguration'];

/** The `ca` that the mutating configuration trusts, how many `authorities` are in it, and the `path` that it calls. */
export async function publishedIdentity() {
  const { webhooks } = await api.get('MutatingWebhookConfiguration', '', RELEASE);
  const ca = atob(webhooks[0].clientConfig.caBundle);
  return { ca, authorities: ca.match(/BEGIN CERTIFICATE/g).length, path: webhooks[0].clientConfig.service.path };
}

/** Posts an AdmissionReview to the webhook's Service, as any Pod could. Needs the local node. */
export async function callService(path, review) {
  const [{ spec }, { ca }] = await Promise.all([api.get('Service', SYSTEM_NAMESPACE, RELEASE), publishedIdentity()]);
  const target = { host: spec.clusterIP, port: spec.ports[0].port, servername: SERVICE_HOST, ca, agent: false };
  const call = request({ ...target, method: 'POST', path, headers: { 'content-type': 'application/json' } });
  const [response] = await once(call.end(JSON.stringify(review)), 'response');
  return { status: response.statusCode, body: await json(response) };
}

/**
 * Waits until no renewal is under way. One goes on for over a minute after the test that started it, and its last step
 * rewrites both webhook configurations.
 */
export function waitForRenewalToEnd() {
  return waitFor('the renewal of the serving certificate to end', async () => {
    const entries = await secretData(SYSTEM_NAMESPACE, IDENTITY_SECRET);
    const configurations = await Promise.all(CONFIGURATIONS.map((kind) => api.get(kind, '', RELEASE)));
    const bundles = configurations.flatMap(({ webhooks }) => webhooks.map(({ clientConfig }) => clientConfig.caBundle));
    return (
      Object.keys(entries).every((entry) => entry.startsWith('current.')) &&
      bundles.every((bundle) => atob(bundle).trim() === String(entries['current.ca.crt']).trim())
    );
  });
}

/** The certificate that a replica shows. It fails unless the API server would trust it. Needs the local node. */
export async function servedCertificate({ status }) {
  const { ca } = await publishedIdentity();
  const socket = connect({ host: status.podIP, port: 8443, servername: SERVICE_HOST, ca });
  await once(socket, 'secureConnect');
  const certificate = new X509Certificate(socket.getPeerCertificate().raw);
  socket.destroy();
  return certificate;
}
