# The key that opens sealed secrets. Whoever may read Secrets or create Pods in its namespace can open them all,
# so it has a namespace of its own.
apiVersion: v1
kind: Namespace
metadata:
  name: keys
---
apiVersion: qubessec.io/v1
kind: QuantumKEMKeyPair
metadata:
  name: sealing
  namespace: keys
spec:
  sealing: true
