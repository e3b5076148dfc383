# Every KEM and signature has a classical half, and a post-quantum half of category 3 or more.
# Certificates are then composite, which TLS stacks cannot load yet: use a namespaceSelector to leave those out.
apiVersion: qubessec.io/v1
kind: QuantumPolicy
metadata:
  name: hybrid
spec:
  requireHybrid: true
  minSecurityLevel: 3
