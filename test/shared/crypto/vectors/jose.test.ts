import { expect, it } from 'vitest';
import { toText, toBase64Url } from '../../../../shared/bytes.ts';
import { verifyJws } from '../../../../shared/formats/jws.ts';
import { keyFromJwk, keyToJwk } from '../../../../shared/formats/jwk.ts';
import { onEachBackend } from '../backends.ts';
import { describeSource } from './source.ts';

async function expectAgreement(jwk, jws) {
  const { priv, ...publicJwk } = jwk;
  const key = await keyFromJwk(jwk);
  expect(keyToJwk(key)).toEqual(jwk);
  expect(await keyFromJwk(publicJwk)).toEqual(key.publicKey);
  expect(toBase64Url(await verifyJws(key.publicKey, jws))).toBe(jws.split('.')[1]);
}

onEachBackend(() => {
  for (const name of ['jose-ml-dsa', 'jose-composite']) {
    describeSource(name, ({ list, json }) => {
      it.each(list())('agrees with the key, thumbprint and JWS of %s', (file) =>
        expectAgreement(json(file).jwk, json(file).jws),
      );
    });
  }

  describeSource('ietf-hackathon/pqc-jose-cose-py-ref', ({ list, json, bytes }) => {
    const names = list().flatMap((file) => /(.*)_jws.txt/.exec(file)?.[1] ?? []);
    it.each(names)('agrees with the key, thumbprint and JWS of %s', (name) =>
      expectAgreement(json(`${name}_jwk_priv.json`), toText(bytes(`${name}_jws.txt`))),
    );
  });
});
