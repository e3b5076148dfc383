# A root, an intermediate and a leaf, each with an algorithm of its own.
apiVersion: qubessec.io/v1
kind: QuantumCertificate
metadata:
  name: root
spec:
  certType: ca
  algorithm: ML-DSA-87
  commonName: Example Root
  durationDays: 3650
---
apiVersion: qubessec.io/v1
kind: QuantumCertificate
metadata:
  name: issuing
spec:
  certType: ca
  algorithm: ML-DSA-65
  commonName: Example Issuing CA
  durationDays: 730
  parentCARef: { name: root }
---
apiVersion: qubessec.io/v1
kind: QuantumCertificate
metadata:
  name: api
spec:
  certType: server
  algorithm: ML-DSA-44
  commonName: api.example.org
  subjectAltNames: [api.example.org, 10.0.0.1, 'spiffe://example.org/api']
  durationDays: 90
  parentCARef: { name: issuing }
