apiVersion: v1
kind: Pod
metadata:
  generateName: app-
  annotations:
    qubessec.io/encapsulate: ledger
    qubessec.io/proof: ...
  namespace: default
spec:
  fieldFromTheFuture:
    kept: true
  containers:
    - name: app
      image: app
      anotherSuchField:
        - 1
        - 2
      volumeMounts:
        - name: qubessec-keys
          mountPath: /var/run/qubessec
          readOnly: true
      env:
        - name: QUBESSEC_DIR
          value: /var/run/qubessec
  imagePullSecrets:
    - name: registry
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
                folder: ledger
                fileMode: 292
                source:
                  namespace: default
                  name: ledger
                publicKey: ...
                derivation:
                  kdf: HKDF-SHA256
                  length: 32
                  salt: ''
                  info: ''
                  encoding: raw
                publish: false
        - name: QUBESSEC_ANNOTATIONS
          json:
            qubessec.io/encapsulate: ledger
      volumeMounts:
        - name: qubessec-keys
          mountPath: /qubessec/keys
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
  volumes:
    - name: qubessec-keys
      emptyDir:
        medium: Memory
        sizeLimit: 1Mi
