apiVersion: v1
kind: Pod
metadata:
  name: app
  annotations:
    qubessec.io/certificate: web
    qubessec.io/mode: init
    qubessec.io/cpu-limit: 100m
    qubessec.io/proof: ...
  namespace: default
spec:
  securityContext:
    runAsUser: 0
    seccompProfile:
      type: Localhost
      localhostProfile: strict.json
  containers:
    - name: app
      image: app
      resources:
        requests:
          cpu: 1000m
          memory: 1Gi
        limits:
          cpu: '1'
          memory: 1Gi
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
            mode: init
            namespace: default
            serviceAccount: default
            steps:
              - action: certificate
                folder: web
                fileMode: 292
                source:
                  namespace: default
                  name: web
                secret: web
        - name: QUBESSEC_ANNOTATIONS
          json:
            qubessec.io/certificate: web
            qubessec.io/mode: init
            qubessec.io/cpu-limit: 100m
      volumeMounts:
        - name: qubessec-keys
          mountPath: /qubessec/keys
        - name: qubessec-secret-1
          mountPath: /qubessec/secrets/web
          readOnly: true
        - name: qubessec-keys
          mountPath: /var/run/secrets/kubernetes.io/serviceaccount
          readOnly: true
      resources:
        requests:
          cpu: 100m
          memory: 192Mi
        limits:
          cpu: 100m
          memory: 192Mi
      securityContext:
        runAsUser: 65532
        runAsNonRoot: true
        allowPrivilegeEscalation: false
        readOnlyRootFilesystem: true
        capabilities:
          drop:
            - ALL
      terminationMessagePolicy: FallbackToLogsOnError
  volumes:
    - name: qubessec-keys
      emptyDir:
        medium: Memory
        sizeLimit: 1Mi
    - name: qubessec-secret-1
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
