// The floor of an admission webhook: a Fastify HTTPS route that parses a review and allows it.
import { fastify } from 'fastify';

const app = fastify({ https: { cert: process.env.CERTIFICATE, key: process.env.KEY } });
app.post('/mutate/:path', async ({ body }) => ({
  apiVersion: 'admission.k8s.io/v1',
  kind: 'AdmissionReview',
  response: { uid: body.request.uid, allowed: true },
}));
await app.listen({ host: '127.0.0.1', port: 0 });
console.log(`${app.server.address().port} is the port`);
