# Only ML-KEM-1024, ML-DSA-87, HKDF with SHA-384 or SHA-512, and 256-bit symmetric keys.
# The default KDF is HKDF-SHA256, so derived keys and Pods must name theirs.
apiVersion: qubessec.io/v1
kind: QuantumPolicy
metadata:
  name: cnsa2
spec:
  compliance: cnsa2
  minKeyLength: 32
