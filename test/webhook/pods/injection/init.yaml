# A Guaranteed Pod as root, whose keys are written once.
apiVersion: v1
kind: Pod
metadata:
  name: app
  annotations:
    qubessec.io/certificate: web
    qubessec.io/mode: init
    qubessec.io/cpu-limit: 100m
spec:
  securityContext: { runAsUser: 0, seccompProfile: { type: Localhost, localhostProfile: strict.json } }
  containers:
    - name: app
      image: app
      resources: { requests: { cpu: 1000m, memory: 1Gi }, limits: { cpu: '1', memory: 1Gi } }
