# A Pod with a certificate of its own, for a key that is made in the Pod and stored nowhere.
# On a real cluster, give the CA a namespace of its own and name it as NAMESPACE/workloads.
apiVersion: qubessec.io/v1
kind: QuantumCertificate
metadata:
  name: workloads
spec:
  certType: ca
  algorithm: ML-DSA-65
  durationDays: 3650
  identity:
    trustDomain: example.org
---
apiVersion: v1
kind: Pod
metadata:
  name: web
  annotations:
    qubessec.io/identity: workloads
    qubessec.io/dns-names: web
spec:
  containers:
    - name: app
      image: node:24-alpine
      command:
        - node
        - -e
        - |
          const pem = require('node:fs').readFileSync(`${process.env.QUBESSEC_DIR}/workloads/tls.crt`);
          console.log(new (require('node:crypto').X509Certificate)(pem).subjectAltName);
  restartPolicy: Never
