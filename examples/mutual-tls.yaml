# Mutual TLS 1.3 that is post-quantum throughout: ML-DSA certificates from an intermediate CA, and X25519MLKEM768.
# The server takes a renewed certificate without a restart.
#   kubectl logs tls-client
apiVersion: qubessec.io/v1
kind: QuantumCertificate
metadata:
  name: root-ca
spec:
  algorithm: ML-DSA-87
  certType: ca
  commonName: Example Root
  durationDays: 3650
---
apiVersion: qubessec.io/v1
kind: QuantumCertificate
metadata:
  name: issuing-ca
spec:
  algorithm: ML-DSA-65
  certType: ca
  commonName: Example Issuing CA
  durationDays: 1825
  parentCARef: { name: root-ca }
---
apiVersion: qubessec.io/v1
kind: QuantumCertificate
metadata:
  name: tls-server
spec:
  algorithm: ML-DSA-65
  commonName: server.example.internal
  durationDays: 30
  parentCARef: { name: issuing-ca }
---
apiVersion: qubessec.io/v1
kind: QuantumCertificate
metadata:
  name: tls-client
spec:
  algorithm: ML-DSA-44
  commonName: client.example.internal
  durationDays: 30
  parentCARef: { name: issuing-ca }
---
apiVersion: v1
kind: Service
metadata:
  name: tls-server
spec:
  selector: { app: tls-server }
  ports: [{ port: 8443 }]
---
apiVersion: v1
kind: Pod
metadata:
  name: tls-server
  labels: { app: tls-server }
  annotations:
    qubessec.io/certificate.tls: tls-server
    qubessec.io/reload-url: http://127.0.0.1:8080/reload
spec:
  terminationGracePeriodSeconds: 1
  containers:
    - name: app
      image: node:24-alpine
      command:
        - node
        - -e
        - |
          const { readFileSync, realpathSync } = require('node:fs');

          function context() {
            // Resolved once, so that all three files are of one generation.
            const folder = realpathSync(`${process.env.QUBESSEC_DIR}/tls/..data`);
            const [cert, key, ca] = ['tls.crt', 'tls.key', 'ca.crt'].map((name) => readFileSync(`${folder}/${name}`));
            return { cert, key, ca, minVersion: 'TLSv1.3', ecdhCurve: 'X25519MLKEM768' };
          }

          const server = require('node:tls').createServer({ ...context(), requestCert: true }, (socket) => {
            socket.on('error', console.error).end(`hello, ${socket.getPeerCertificate().subject.CN}`);
          });
          server.listen(8443);

          require('node:http').createServer((request, response) => {
            server.setSecureContext(context());
            console.log('reloaded');
            response.end();
          }).listen(8080, '127.0.0.1');
---
apiVersion: v1
kind: Pod
metadata:
  name: tls-client
  annotations:
    qubessec.io/certificate.tls: tls-client
spec:
  terminationGracePeriodSeconds: 1
  containers:
    - name: app
      image: node:24-alpine
      command:
        - node
        - -e
        - |
          const { QUBESSEC_DIR, TLS_SERVER_SERVICE_HOST } = process.env;
          const read = (name) => require('node:fs').readFileSync(`${QUBESSEC_DIR}/tls/..data/${name}`);

          setInterval(() => {
            const own = { cert: read('tls.crt'), key: read('tls.key'), ca: read('ca.crt') };
            const server = { host: TLS_SERVER_SERVICE_HOST, port: 8443, servername: 'server.example.internal' };
            const socket = require('node:tls').connect({ ...own, ...server });
            socket.on('error', (error) => console.log(error.message));
            socket.on('data', (greeting) => {
              const { serialNumber } = socket.getPeerCertificate();
              console.log(`${socket.getProtocol()} ${socket.getEphemeralKeyInfo().name} ${serialNumber}: ${greeting}`);
            });
          }, 2000);
