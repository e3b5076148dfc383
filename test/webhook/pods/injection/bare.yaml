# No name, volumes, mounts or init containers, and fields that our types do not know.
apiVersion: v1
kind: Pod
metadata:
  generateName: app-
  annotations:
    qubessec.io/encapsulate: ledger
spec:
  fieldFromTheFuture: { kept: true }
  containers:
    - name: app
      image: app
      anotherSuchField: [1, 2]
