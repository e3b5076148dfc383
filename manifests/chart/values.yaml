# docs/reference/values.md and values.schema.json describe every value.

image:
  registry: localhost
  repository: qubessec-webhook
  tag: ''
  digest: ''
  pullPolicy: IfNotPresent
imagePullSecrets: []

replicas: 2
logLevel: info
clusterDomain: cluster.local
resources:
  requests:
    cpu: 100m
    memory: 192Mi
  limits:
    memory: 512Mi
runAsUser: null
priorityClassName: ''
podAnnotations: {}
podLabels: {}
nodeSelector:
  kubernetes.io/os: linux
tolerations: []
affinity: {}
topologySpreadConstraints: []
podDisruptionBudget:
  enabled: true
  maxUnavailable: 1

sidecar:
  image:
    repository: qubessec-sidecar
    tag: ''
    digest: ''
    pullPolicy: IfNotPresent
  imagePullSecrets: []
  resources:
    requests:
      cpu: 10m
      memory: 32Mi
    limits:
      cpu: 500m
      memory: 192Mi
  mountPath: /var/run/qubessec
  fileMode: '0444'
  encoding: raw
  mode: sidecar
  maxPeers: 1000
  startGate: auto

tls:
  existingSecret: ''
  certManager:
    enabled: false
    issuerRef: {}
  client:
    ca: ''
    names: []

policy:
  preset: ''
  mode: enforce
  hook: true
  namespaceSelector: {}

sync:
  enabled: true
  schedule: 17 * * * *

namespaces: []
rbac:
  aggregate: true
admissionPolicies:
  protectSecrets: true
  protectPods: true
  refuseStoredPodRequests: true
  limitSecretWrites: true
  limitResourceUpdates: true
  limitWebhookConfigurations: true
webhookConfigurationAnnotations: {}

networkPolicy:
  enabled: false
  admissionFrom: []
  metricsFrom: []
  apiServerPorts: [443, 6443]

serviceMonitor:
  enabled: false
  interval: 30s
  labels: {}

prometheusRule:
  enabled: false
  labels: {}

grafanaDashboard:
  enabled: false
  labels:
    grafana_dashboard: "1"
