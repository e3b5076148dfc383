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
    qubessec.io/proof: ...
  namespace: default
spec:
  automountServiceAccountToken: false
  containers:
    - name: app
      image: app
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
                folder: client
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
                publish: true
              - action: decapsulate
                folder: server
                fileMode: 292
                source:
                  namespace: default
                  name: ledger
                secret: ledger
                derivation:
                  kdf: HKDF-SHA256
                  length: 32
                  salt: ''
                  info: ''
                  encoding: raw
                peers:
                  namespaces:
                    - default
                  most: 64
        - name: QUBESSEC_ANNOTATIONS
          json:
            qubessec.io/encapsulate.client: ledger
            qubessec.io/publish: 'true'
            qubessec.io/decapsulate.server: ledger
            qubessec.io/peers: 'true'
            qubessec.io/max-peers: '64'
        - name: QUBESSEC_POD_NAME
          valueFrom:
            fieldRef:
              fieldPath: metadata.name
        - name: QUBESSEC_POD_UID
          valueFrom:
            fieldRef:
              fieldPath: metadata.uid
      volumeMounts:
        - name: qubessec-keys
          mountPath: /qubessec/keys
        - name: qubessec-secret-1
          mountPath: /qubessec/secrets/ledger
          readOnly: true
        - name: qubessec-account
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
      startupProbe:
        exec:
          command:
            - /bin/sh
            - /app/wait-for-keys.sh
            - '5'
        periodSeconds: 1
        timeoutSeconds: 10
        failureThreshold: 24
  volumes:
    - name: qubessec-keys
      emptyDir:
        medium: Memory
        sizeLimit: 4Mi
    - name: qubessec-secret-1
      secret:
        secretName: ledger
        defaultMode: 292
    - name: qubessec-account
      projected:
        defaultMode: 292
        sources:
          - serviceAccountToken:
              path: token
              expirationSeconds: 3600
          - configMap:
              name: kube-root-ca.crt
              items:
                - key: ca.crt
                  path: ca.crt
