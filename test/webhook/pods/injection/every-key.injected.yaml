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
    qubessec.io/proof: ...
  namespace: default
spec:
  initContainers:
    - name: qubessec-sidecar
      image: sidecar
      imagePullPolicy: IfNotPresent
      env:
        - name: QUBESSEC_PLAN
          json:
            version: 1
            mode: sidecar
            namespace: default
            serviceAccount: default
            steps:
              - action: encapsulate
                folder: backup
                fileMode: 292
                source:
                  namespace: default
                  name: ledger
                publicKey: ...
                derivation:
                  kdf: HKDF-SHA512
                  length: 64
                  salt: c0ffee
                  info: ''
                  encoding: hex
                publish: false
              - action: decapsulate
                folder: ledger
                fileMode: 292
                source:
                  namespace: default
                  name: ledger
                secret: ledger
                derivation:
                  kdf: HKDF-SHA256
                  length: 32
                  salt: c0ffee
                  info: ''
                  encoding: hex
                ciphertext:
                  value: ...
                  recipient: ...
              - action: verify
                folder: peer
                fileMode: 292
                source:
                  namespace: default
                  name: signer
                publicKey: ...
                secret: signer
              - action: sign
                folder: signer
                fileMode: 292
                source:
                  namespace: default
                  name: signer
                secret: signer
              - action: certificate
                folder: web
                fileMode: 292
                source:
                  namespace: default
                  name: web
                secret: web
                reloadURL: http://localhost:8080/$(reload)
        - name: QUBESSEC_ANNOTATIONS
          json:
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
      volumeMounts:
        - name: qubessec-keys
          mountPath: /qubessec/keys
        - name: qubessec-secret-1
          mountPath: /qubessec/secrets/ledger
          readOnly: true
        - name: qubessec-secret-2
          mountPath: /qubessec/secrets/signer
          readOnly: true
        - name: qubessec-secret-3
          mountPath: /qubessec/secrets/web
          readOnly: true
        - name: qubessec-keys
          mountPath: /var/run/secrets/kubernetes.io/serviceaccount
          readOnly: true
      resources:
        requests:
          cpu: 10m
          memory: 32Mi
        limits:
          cpu: 500m
          memory: 192Mi
      securityContext:
        runAsNonRoot: true
        allowPrivilegeEscalation: false
        readOnlyRootFilesystem: true
        capabilities:
          drop:
            - ALL
        seccompProfile:
          type: RuntimeDefault
      terminationMessagePolicy: FallbackToLogsOnError
      restartPolicy: Always
      lifecycle:
        postStart:
          exec:
            command:
              - /bin/sh
              - /app/wait-for-keys.sh
              - '10'
    - name: migrate
      image: app
      volumeMounts:
        - name: qubessec-keys
          mountPath: /keys
          readOnly: true
      env:
        - name: QUBESSEC_DIR
          value: /keys
  containers:
    - name: app
      image: app
      env:
        - name: QUBESSEC_DIR
          value: /keys
        - name: KEY_FILE
          value: $(QUBESSEC_DIR)/ledger/key
      volumeMounts:
        - name: data
          mountPath: /data
        - name: qubessec-keys
          mountPath: /keys
          readOnly: true
    - name: logger
      image: logger
  volumes:
    - name: data
      emptyDir: {}
    - name: qubessec-keys
      emptyDir:
        medium: Memory
        sizeLimit: 5Mi
    - name: qubessec-secret-1
      secret:
        secretName: ledger
        defaultMode: 292
    - name: qubessec-secret-2
      secret:
        secretName: signer
        defaultMode: 292
    - name: qubessec-secret-3
      secret:
        secretName: web
        defaultMode: 292
        items:
          - key: tls.crt
            path: tls.crt
          - key: tls.key
            path: tls.key
          - key: ca.crt
            path: ca.crt
  imagePullSecrets:
    - name: registry
