# A post-quantum key exchange. Both sides end with the same secret, and a Pod gets the key derived from it.
apiVersion: qubessec.io/v1
kind: QuantumKEMKeyPair
metadata:
  name: ledger
spec:
  algorithm: ML-KEM-768
---
# The sender needs only the public key.
apiVersion: qubessec.io/v1
kind: QuantumEncapsulateSecret
metadata:
  name: sender
spec:
  publicKeyRef: { name: ledger }
---
# The receiver recovers the same secret from the ciphertext.
apiVersion: qubessec.io/v1
kind: QuantumDecapsulateSecret
metadata:
  name: receiver
spec:
  privateKeyRef: { name: ledger }
  ciphertextRef: { name: sender }
---
apiVersion: qubessec.io/v1
kind: QuantumDerivedKey
metadata:
  name: session
spec:
  sharedSecretRef: { name: sender }
---
# The sidecar decapsulates inside the Pod. The app finds the same key as "session", and never sees the private key.
apiVersion: v1
kind: Pod
metadata:
  name: app
  annotations:
    qubessec.io/decapsulate: ledger
    qubessec.io/ciphertext: sender
spec:
  terminationGracePeriodSeconds: 1
  containers:
    - name: app
      image: busybox:1.37
      command: [sh, -c, 'sha256sum $QUBESSEC_DIR/ledger/key | cut -c1-10; exec sleep 3600']
