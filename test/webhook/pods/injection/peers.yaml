# Both ends of an exchange between Pods, which need a token and wait on the API.
apiVersion: v1
kind: Pod
metadata:
  name: app
  annotations:
    qubessec.io/encapsulate.client: ledger
    qubessec.io/publish: 'true'
    qubessec.io/decapsulate.server: ledger
    qubessec.io/peers: 'true'
    qubessec.io/max-peers: '64'
spec:
  automountServiceAccountToken: false
  containers:
    - { name: app, image: app }
