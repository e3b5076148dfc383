// The right answers of the known-answer tests. A test recomputes each with noble alone, and OpenSSL must then agree.
import type { NameOf } from '../algorithms.ts';

/** Every input is the bytes 0, 1, 2 and so on, so that only the answers need storing. */
export function pattern(length: number): Uint8Array {
  return Uint8Array.from({ length }, (_, index) => index);
}

/** The first 32 bytes of the output. */
export const HASH_ANSWERS = {
  'SHA-256': '1901da1c9f699b48f6b2636e65cbf73abf99d0441ef67f5c540a42f7051dec6f',
  'SHA-512': '986058e9895e2c2ab8f9e8cbdf801db12a44842a56a91d5a4e87b1fc98b29372',
  'SHA3-256': '5f728f63bf5ee48c77f453c0490398fa645b8d4c4e56be9a41cfec344d6ca899',
  'SHA3-512': 'ea5d05f19348dd589793354793a15f37a73b4c0bb4e750b9a00757dfce2f8b65',
  SHAKE128: '0c4234ca1e31801ae606f8b8d8e0665c66f42a21d601c2681858a92c79ad5d69',
  SHAKE256: '4ee1ca03272b05d3bfb1e1c79a967f823b9fc5e4bb3987b1ba9e9cb5afb07a5e',
};

/** HMAC-SHA-256. */
export const HMAC_ANSWER = 'c4d78316aa3de9ce6bd0b2e61c4f4dd6bdf0ec95aab84ab87fc2a11903991ad3';

/** The last 32 bytes of the output. */
export const HKDF_ANSWERS: Record<NameOf<'HKDF'>, string> = {
  'HKDF-SHA256': '55c031a1acf91f50d5c8f3b32be1b80d1632e4da18cf499a81117f4b896afb5c',
  'HKDF-SHA384': '323a66eefa37b9b1fd0a4835702b7eb4736b27400b70829bdd44aef6aa7a6332',
  'HKDF-SHA512': '05329866dc0b442249ba8afd8183f290a96798eea48cc945f654cc73b80a0f01',
};

/** The ciphertext and its tag. */
export const AEAD_ANSWERS = {
  'AES-256-GCM': '4703d418c1e0c41c85489d80bde476626c041535fecc181118957279df4dff1d',
  'ChaCha20-Poly1305': '89fa0a032d12a347bf8a35f89410006c57f04065669937eb37ae1663fc74b8bf',
};

/** SHA-256 of the public key and the secret of a fixed ciphertext. */
export const KEM_ANSWERS: Record<NameOf<'ML-KEM' | 'hybrid-KEM'>, string> = {
  'ML-KEM-512': '866ca6d2bdfe0e55f42195574368b81bb8e169a7da5507068e7c0fd5d89ac95d',
  'ML-KEM-768': '435a55348ea598a572a9f31db70ec911415d3c3db77546da4a649950169130f4',
  'ML-KEM-1024': '1207248a3c573bba1a205871533a927d505061ae4382478d58388d81e35c449e',
  'X-Wing': '38386cde081803cb8b2085dac1754ddcd6af706953d790101c8809799809a105',
  'MLKEM768-P256': 'db60f2129b0ce5142374ee115e1bbf41d3679c555da37a9cfc1a6e5f495e381e',
  'MLKEM1024-P384': '20bf85e804138acf8a97280702f806888cd4126f0f05d4de0a62e8f82bb1ef1d',
};

/** SHA-256 of the public key. */
export const PUBLIC_KEY_ANSWERS: Record<NameOf<'ML-DSA' | 'Falcon' | 'composite'>, string> = {
  'ML-DSA-44': '9f107644c1084526af3bc8098680b05499a2325a644e388fb4f970e058d19d46',
  'ML-DSA-65': 'd666806e11cee19a7c989f7445f90dd419cf4d2d51db8c0fdb4c0f0a542238c9',
  'ML-DSA-87': '91dc389cfaa01470b7f66eee45a4ae9026d154817c754dfe22298b3fa241ffcd',
  Falcon512: '9cdd6a6a5de47ccc6e7433b511bcd14337e1836abf91eda94eca53607ce61626',
  Falcon1024: '5569f1501147d3602287d9cae74af907e5be062cb90653c03d58cba12cac9db4',
  'MLDSA44-Ed25519': 'f4c55c8eac23bd5ac7f2f2a13f5266a1ee5cda6cce8bc9a31c1bdd575644559d',
  'MLDSA65-Ed25519': 'f5c64072749870718394df9a06a384e58e3adf6e6ae897fb1cc5da9c4d3867a0',
  'MLDSA65-ECDSA-P256': 'e4d9cb8ab8b01e0d0fe96ca89ae31874c95de46e8b97d3b53e6c6122c6ca10c9',
  'MLDSA87-ECDSA-P384': 'c2319b9ae239e50944b813a120b056bfbca1f0f0f1e5997ac98cf9408fbd7665',
  'MLDSA87-Ed448': '8ddd1a0175d7cc66c0e89bdd224b36fbf5f98dcb6df84cc6bf2fb70ec9c992fc',
};

/** PK.root of the key. */
export const SLH_DSA_ROOTS: Record<NameOf<'SLH-DSA'>, string> = {
  'SLH-DSA-SHA2-128s': '990ce6298792b128846a8e4a3a68954c',
  'SLH-DSA-SHA2-128f': '3b56e816847f000386aeec2e2bb9e1b5',
  'SLH-DSA-SHA2-192s': 'b6f282ce116ff59bce2d9fc4a67c6031dabdce326c34f541',
  'SLH-DSA-SHA2-192f': '9236ccebbb3a90ac2452dd89de49dab1340ec02419a2870e',
  'SLH-DSA-SHA2-256s': 'da7163e601352515bc0f06f9f4f44be71a5a65ee9dca5575cf4a7b6d4a87d6e2',
  'SLH-DSA-SHA2-256f': '42cffe64ddbd6731063752684df77c8b58c225dc6b491208916b654ea1393176',
  'SLH-DSA-SHAKE-128s': '89fd81fdbb5b94129b14761bdc6bf682',
  'SLH-DSA-SHAKE-128f': 'a90e4715b9a925c332801767fd786371',
  'SLH-DSA-SHAKE-192s': 'eb247f955d8eca24a5860536c56b2c4d1e8d8e835eb27d2d',
  'SLH-DSA-SHAKE-192f': '3f01b06bebed020a459696868d115fe8507ded8dc08e825d',
  'SLH-DSA-SHAKE-256s': '27ea444dbc8ca9c169fd484b9e977eb77a4f233550757e025cf180ede7e8839f',
  'SLH-DSA-SHAKE-256f': '818d7e76beef979b5bbf9161fdefa21bd0fe0bfe19157a5711a8de8a8f6878e6',
};
