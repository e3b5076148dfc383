import { randomBytes } from 'node:crypto';
import { connect } from 'node:net';
import { seal } from '../../../shared/crypto/hpke.ts';
import { sign } from '../../../shared/crypto/signature.ts';
import { readPrivateKey, readPublicKey } from '../../../shared/formats/pem.ts';
import { connection, post } from '../support/connection.ts';
import { ENCAPSULATE, SIGN, prepareSidecar } from '../support/local-sidecar.ts';
import { interleave, medianOf, saturate } from '../support/rounds.ts';

const CONNECTIONS = 8;
const ROUND_SECONDS = 0.5;

export async function measure() {
  const { cluster, socket, start } = await prepareSidecar({ ...ENCAPSULATE, ...SIGN });
  await start();
  const connections = Array.from({ length: CONNECTIONS }, () => connection(connect(socket)));
  const message = randomBytes(1024);

  async function rateOf(name, request, expected, operation) {
    const { product, floor } = await interleave(
      { warmUp: 2, rounds: 7 },
      {
        product: () => saturate(connections, ROUND_SECONDS, (send) => send(request, expected)),
        floor: () => saturate(connections, ROUND_SECONDS, operation),
      },
    );
    return { name, unit: '/s', value: medianOf(product, 'perSecond'), floor: medianOf(floor, 'perSecond') };
  }

  const signer = await readPrivateKey(cluster.entries('signer-0').private_key);
  const recipient = await readPublicKey(cluster.entries('ledger-0').public_key);
  const signing = post('/v1/keys/signer-0/sign', { message: message.toString('base64') });
  const encryption = post('/v1/keys/ledger-0/encrypt', { plaintext: message.toString('base64') });
  return [
    await rateOf('Socket sign, ML-DSA-65', signing, '"signature"', () => sign(signer, message)),
    await rateOf('Socket encrypt, ML-KEM-1024', encryption, '"ciphertext"', () => seal(recipient, message)),
  ];
}
