# Every client Pod shares a key of its own with both servers, and no Secret holds any of these keys.
#   kubectl logs -l app=server --tail=-1
apiVersion: qubessec.io/v1
kind: QuantumKEMKeyPair
metadata:
  name: orders
spec:
  algorithm: X-Wing
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: server
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: server-reads-peers
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: qubessec-peer-reader }
subjects: [{ kind: ServiceAccount, name: server }]
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: client
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: client-publishes
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: qubessec-publisher }
subjects: [{ kind: ServiceAccount, name: client }]
---
apiVersion: v1
kind: Service
metadata:
  name: orders
spec:
  selector: { app: server }
  ports: [{ port: 8080 }]
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: server
spec:
  replicas: 2
  selector:
    matchLabels: { app: server }
  template:
    metadata:
      labels: { app: server }
      annotations:
        qubessec.io/decapsulate: orders
        qubessec.io/peers: 'true'
    spec:
      serviceAccountName: server
      terminationGracePeriodSeconds: 1
      containers:
        - name: app
          image: node:24-alpine
          command:
            - node
            - -e
            - |
              const { createDecipheriv } = require('node:crypto');
              const { readFileSync } = require('node:fs');
              const { buffer } = require('node:stream/consumers');

              require('node:http').createServer(async (request, response) => {
                try {
                  // The path is /NAMESPACE/POD. Anyone can claim a name, but only its Pod has the key.
                  const [pod] = /^\/[a-z0-9-]+\/[a-z0-9][a-z0-9.-]*/.exec(request.url);
                  const peer = `${process.env.QUBESSEC_DIR}/orders/peers${pod}`;
                  const body = await buffer(request);
                  const key = readFileSync(`${peer}/key`);
                  const decipher = createDecipheriv('aes-256-gcm', key, body.subarray(0, 12), { authTagLength: 16 });
                  decipher.setAuthTag(body.subarray(-16));
                  const message = Buffer.concat([decipher.update(body.subarray(12, -16)), decipher.final()]);
                  console.log(`${readFileSync(`${peer}/from`)} says: ${message}`);
                  response.end();
                } catch {
                  response.writeHead(401).end();
                }
              }).listen(8080);
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: client
spec:
  replicas: 5
  selector:
    matchLabels: { app: client }
  template:
    metadata:
      labels: { app: client }
      annotations:
        qubessec.io/encapsulate: orders
        qubessec.io/publish: 'true'
    spec:
      serviceAccountName: client
      terminationGracePeriodSeconds: 1
      containers:
        - name: app
          image: node:24-alpine
          env:
            - { name: NAMESPACE, valueFrom: { fieldRef: { fieldPath: metadata.namespace } } }
            - { name: POD, valueFrom: { fieldRef: { fieldPath: metadata.name } } }
          command:
            - node
            - -e
            - |
              const { createCipheriv, randomBytes } = require('node:crypto');
              const { QUBESSEC_DIR, ORDERS_SERVICE_HOST, NAMESPACE, POD } = process.env;
              const key = require('node:fs').readFileSync(`${QUBESSEC_DIR}/orders/key`);

              function send() {
                const nonce = randomBytes(12);
                const cipher = createCipheriv('aes-256-gcm', key, nonce);
                const body = Buffer.concat([nonce, cipher.update(`hello from ${POD}`), cipher.final(), cipher.getAuthTag()]);
                const target = { host: ORDERS_SERVICE_HOST, port: 8080, path: `/${NAMESPACE}/${POD}`, method: 'POST' };
                require('node:http')
                  .request({ ...target, agent: false }, (response) => console.log(response.resume().statusCode))
                  .on('error', (error) => console.log(error.message))
                  .end(body);
              }
              send();
              setInterval(send, 3000);
