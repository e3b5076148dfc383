# Only ML-KEM, ML-DSA and SLH-DSA (FIPS 203 to 205), alone or in a hybrid.
# This limits algorithms. It does not make qubessec a validated module.
apiVersion: qubessec.io/v1
kind: QuantumPolicy
metadata:
  name: fips
spec:
  compliance: fips
