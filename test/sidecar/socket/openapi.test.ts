import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { z } from 'zod';
import { STATUSES } from '../../../sidecar/socket/errors.ts';
import { OPERATIONS } from '../../../sidecar/socket/operations.ts';
import { MAX_BODY_BYTES } from '../../../sidecar/socket/receive.ts';
import { clusterWithKeys, pod } from '../../support/pods.ts';
import { startSidecar } from '../../support/sidecar.ts';

const source = readFileSync(new URL('../../../docs/reference/openapi.yaml', import.meta.url), 'utf8');
const resolve = (value) =>
  value?.$ref
    ?.split('/')
    .slice(1)
    .reduce((node, name) => node[name], parse(source));
const inline = (_key, value) => (value?.$ref ? JSON.parse(JSON.stringify(resolve(value)), inline) : value);
const document = JSON.parse(JSON.stringify(parse(source)), inline);

const described = Object.entries(document.paths).flatMap(([path, { parameters, ...methods }]) =>
  Object.entries(methods).map(([method, operation]) => ({ path, method: method.toUpperCase(), ...operation })),
);
const schemaOf = (part) => part?.content['application/json'].schema;
const cluster = await clusterWithKeys();

it('describes the routes that the server has, and who is granted each', () => {
  const served = [...OPERATIONS].map(([name, { method, actions }]) => [`/v1/keys/{name}/${name}`, method, actions]);
  expect(described.map((route) => [route.path, route.method, route['x-granted-by']])).toEqual([
    ['/v1/keys', 'GET', undefined],
    ...served,
  ]);
});

it('gives every error code its status, and states the limit on bodies', () => {
  const codes = document.components.schemas.Error.properties.code.oneOf;
  expect(Object.fromEntries(codes.map((code) => [code.const, code['x-status']]))).toEqual(STATUSES);
  expect(document.info.description).toContain(`${MAX_BODY_BYTES.toLocaleString('en')} bytes`);
});

it("matches the server's answers, and the fields that it takes and needs", async () => {
  const keys = { 'sign.sign': 'signer', 'encapsulate.encapsulate': 'ledger', 'decapsulate.decapsulate': 'ledger' };
  const sidecar = await startSidecar(cluster, pod(keys));
  // Each answer joins these, and so feeds the route that follows it.
  const values = { message: 'aGk=', plaintext: 'aGk=', context: '00', info: '00', aad: 'aGk=', aead: 'AES-256-GCM' };
  Object.assign(values, { audience: 'a', challenge: 'c', expiresIn: 60 });

  for (const { path, method, requestBody, responses, 'x-granted-by': [key] = [] } of described) {
    const send = async (body) => {
      const response = await sidecar.call(path.replace('{name}', key), body, method);
      z.fromJSONSchema(schemaOf(responses[response.status] ?? responses.default)).parse(response.body);
      return response.body;
    };
    const { properties = {}, required = [] } = schemaOf(requestBody) ?? {};
    const fields = Object.keys(properties);
    const body = requestBody && Object.fromEntries(fields.map((field) => [field, values[field]]));
    const answer = await send(body);
    expect(answer, path).not.toHaveProperty('code');
    Object.assign(values, answer);
    if (!body) continue;

    expect((await send({ ...body, other: 1 })).message).toContain(`the fields ${fields.join(', ')}.`);
    for (const field of fields) {
      const { code } = await send({ ...body, [field]: undefined });
      expect(code === 'invalid_request', `${path} needs ${field}`).toBe(required.includes(field));
    }
  }
});
