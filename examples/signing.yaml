# Sign a message with ML-DSA, and verify the signature.
apiVersion: v1
kind: Secret
metadata:
  name: release-notes
stringData:
  message: ledger 4.2 is out
---
apiVersion: qubessec.io/v1
kind: QuantumSignatureKeyPair
metadata:
  name: release
spec:
  algorithm: ML-DSA-65
---
# The signature goes to the entry "signature" of the Secret "signed-notes".
apiVersion: qubessec.io/v1
kind: QuantumSignMessage
metadata:
  name: signed-notes
spec:
  privateKeyRef: { name: release }
  messageRef: { name: release-notes }
---
apiVersion: qubessec.io/v1
kind: QuantumVerifySignature
metadata:
  name: notes-check
spec:
  publicKeyRef: { name: release }
  messageRef: { name: release-notes }
  signatureRef: { name: signed-notes }
