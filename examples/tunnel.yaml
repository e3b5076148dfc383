# Redis and its client, both with TLS off, talk over post-quantum mutual TLS. See docs/guides/tunnels.md.
apiVersion: qubessec.io/v1
kind: QuantumCertificate
metadata:
  name: workloads
spec:
  algorithm: ML-DSA-65
  certType: ca
  commonName: Workloads
  identity:
    trustDomain: example.org
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: redis
---
apiVersion: v1
kind: Pod
metadata:
  name: redis
  labels:
    app: redis
  annotations:
    qubessec.io/identity: workloads
    qubessec.io/accept: '16379:6379'
    qubessec.io/allow: counter
spec:
  serviceAccountName: redis
  containers:
    - name: app
      image: redis:8-alpine
      # On the loopback, the tunnel is the only way in.
      args: [redis-server, --bind, 127.0.0.1, --save, '']
      readinessProbe:
        exec:
          command: [redis-cli, ping]
---
apiVersion: v1
kind: Service
metadata:
  name: redis
spec:
  selector:
    app: redis
  ports:
    - port: 16379
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: counter
---
apiVersion: batch/v1
kind: Job
metadata:
  name: counter
spec:
  template:
    metadata:
      annotations:
        qubessec.io/identity: workloads
        qubessec.io/connect: '6379:redis:16379'
        qubessec.io/allow: redis
    spec:
      serviceAccountName: counter
      restartPolicy: Never
      containers:
        - name: app
          image: redis:8-alpine
          args: [sh, -c, 'until redis-cli -h localhost incr visits; do sleep 1; done']
