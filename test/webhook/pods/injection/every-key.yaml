apiVersion: v1
kind: Pod
metadata:
  name: app
  annotations:
    example.com/other: kept
    qubessec.io/decapsulate: ledger
    qubessec.io/ciphertext: sender
    qubessec.io/encapsulate.backup: ledger
    qubessec.io/kdf.backup: hkdf_sha512
    qubessec.io/key-length.backup: '64'
    qubessec.io/salt: C0FFEE
    qubessec.io/encoding: hex
    qubessec.io/certificate: web
    qubessec.io/reload-url.web: http://localhost:8080/$(reload)
    qubessec.io/sign: signer
    qubessec.io/verify.peer: signer
    qubessec.io/mount-path: /keys
    qubessec.io/containers: migrate, app
spec:
  initContainers:
    - { name: migrate, image: app }
  containers:
    - name: app
      image: app
      env: [{ name: KEY_FILE, value: $(QUBESSEC_DIR)/ledger/key }]
      volumeMounts: [{ name: data, mountPath: /data }]
    - { name: logger, image: logger }
  volumes: [{ name: data, emptyDir: {} }]
