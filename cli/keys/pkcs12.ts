/* Writes a private key and its certificates as PKCS#12 (RFC 7292), with the algorithms that keytool uses by default. */
import { createHash, createHmac, randomBytes } from 'node:crypto';
import { ContentInfo, id_data } from '@peculiar/asn1-cms';
import * as pfx from '@peculiar/asn1-pfx';
import { DigestInfo, sha256 } from '@peculiar/asn1-rsa';
import { AsnConvert, OctetString } from '@peculiar/asn1-schema';
import { BmpString } from 'asn1js';
import forge from 'node-forge';
import { wipe } from '../../shared/bytes.ts';
import type { PrivateKey } from '../../shared/crypto/key.ts';
import { keyToExpandedDer } from '../../shared/formats/der.ts';

const ITERATIONS = 10_000;
const SALT_BYTES = 20;
const MAC_KEY = { purpose: 3, bytes: 32 };
const FRIENDLY_NAME = `${pfx.id_pkcs_9}.20`;
const LOCAL_KEY_ID = `${pfx.id_pkcs_9}.21`;

// node-forge takes and gives bytes as text with one character for each.
const toForge = (bytes: Uint8Array): string => Buffer.from(bytes).toString('binary');
const fromForge = (buffer: forge.util.ByteBuffer): Uint8Array<ArrayBuffer> =>
  Uint8Array.from(Buffer.from(buffer.getBytes(), 'binary'));

const octets = (bytes: ArrayBuffer | Uint8Array): ArrayBuffer => AsnConvert.serialize(new OctetString(bytes));
const asData = (der: ArrayBuffer): ContentInfo => new ContentInfo({ contentType: id_data, content: octets(der) });

function attribute(attrId: string, value: ArrayBuffer): pfx.PKCS12Attribute {
  // This class's constructor ignores its argument.
  return Object.assign(new pfx.PKCS12Attribute(), { attrId, attrValues: [value] });
}

async function encryptKey(key: PrivateKey, passphrase: string): Promise<ArrayBuffer> {
  // Java 25.0.3 reads only this form, and no seed.
  const der = await keyToExpandedDer(key);
  const options = { algorithm: 'aes256', prfAlgorithm: 'sha256', count: ITERATIONS, saltSize: SALT_BYTES } as const;
  const encrypted = forge.pki.encryptPrivateKeyInfo(
    forge.asn1.fromDer(toForge(der)),
    forge.util.encodeUtf8(passphrase),
    options,
  );
  wipe(der);
  return fromForge(forge.asn1.toDer(encrypted)).buffer;
}

function macOf(content: ArrayBuffer, passphrase: string): pfx.MacData {
  const salt = randomBytes(SALT_BYTES);
  const forgeSalt = forge.util.createBuffer(toForge(salt));
  const key = forge.pkcs12.generateKey(
    passphrase,
    forgeSalt,
    MAC_KEY.purpose,
    ITERATIONS,
    MAC_KEY.bytes,
    forge.md.sha256.create(),
  );
  const digest = new OctetString(createHmac('sha256', fromForge(key)).update(new Uint8Array(content)).digest());
  const mac = new DigestInfo({ digestAlgorithm: sha256, digest });
  return new pfx.MacData({ mac, macSalt: new OctetString(salt), iterations: ITERATIONS });
}

/** `chain` is DER, and starts with the key's own certificate. */
export async function writePkcs12(
  key: PrivateKey,
  chain: readonly Uint8Array[],
  alias: string,
  passphrase: string,
): Promise<Uint8Array> {
  // Readers pair the key with its certificate by these.
  const bagAttributes = [
    attribute(FRIENDLY_NAME, new BmpString({ value: alias }).toBER()),
    attribute(LOCAL_KEY_ID, octets(createHash('sha256').update(key.publicKey.raw).digest())),
  ];
  const keyBag = new pfx.SafeBag({
    bagId: pfx.id_pkcs8ShroudedKeyBag,
    bagValue: await encryptKey(key, passphrase),
    bagAttributes,
  });
  const certificateBags = chain.map((der, index) => {
    const bagValue = AsnConvert.serialize(new pfx.CertBag({ certId: pfx.id_x509Certificate, certValue: octets(der) }));
    return new pfx.SafeBag({ bagId: pfx.id_certBag, bagValue, ...(index === 0 && { bagAttributes }) });
  });
  const safes = [[keyBag], certificateBags].map((bags) => asData(AsnConvert.serialize(new pfx.SafeContents(bags))));
  const content = AsnConvert.serialize(new pfx.AuthenticatedSafe(safes));
  return new Uint8Array(
    AsnConvert.serialize(new pfx.PFX({ authSafe: asData(content), macData: macOf(content, passphrase) })),
  );
}
