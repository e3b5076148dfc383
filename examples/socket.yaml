# An app signs, decrypts and issues a token with private keys that it cannot read.
#   kubectl logs socket
apiVersion: qubessec.io/v1
kind: QuantumSignatureKeyPair
metadata:
  name: signer
spec:
  algorithm: ML-DSA-65
---
apiVersion: qubessec.io/v1
kind: QuantumKEMKeyPair
metadata:
  name: inbox
spec:
  algorithm: X-Wing
---
apiVersion: v1
kind: Pod
metadata:
  name: socket
  annotations:
    qubessec.io/sign: signer
    qubessec.io/decapsulate: inbox
    # The sender would be another Pod, which needs only the public key.
    qubessec.io/encapsulate.outbox: inbox
spec:
  restartPolicy: Never
  containers:
    - name: app
      image: node:24-alpine
      securityContext: { runAsUser: 1000 }
      command:
        - node
        - --input-type=module
        - -e
        - |
          import { once } from 'node:events';
          import { request } from 'node:http';
          import { json } from 'node:stream/consumers';

          async function call(route, body) {
            const target = { socketPath: `${process.env.QUBESSEC_DIR}/api.sock`, path: `/v1/keys/${route}` };
            const [response] = await once(request({ ...target, method: 'POST' }).end(JSON.stringify(body)), 'response');
            const answer = await json(response);
            if (response.statusCode !== 200) throw new Error(answer.message);
            return answer;
          }

          const message = btoa('ship 12 crates');
          const { signature } = await call('signer/sign', { message });
          console.log('valid:', (await call('signer/verify', { message, signature })).valid);

          const { ciphertext } = await call('outbox/encrypt', { plaintext: message });
          console.log('decrypted:', atob((await call('inbox/decrypt', { ciphertext })).plaintext));

          const { token } = await call('signer/token', { audience: 'billing' });
          console.log('token of:', (await call('signer/verify-token', { token, audience: 'billing' })).claims.sub);
