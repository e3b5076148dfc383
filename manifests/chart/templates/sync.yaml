{{- if .Values.sync.enabled }}
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "qubessec.metadata" (list . "qubessec-sync") | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  {{- include "qubessec.clusterMetadata" (list . "qubessec-sync") | nindent 2 }}
rules:
  {{- /* It only annotates. The webhook does the work, with the permissions of each resource's author. */}}
  - apiGroups: [qubessec.io]
    resources: {{ include "qubessec.resources" . }}
    verbs: [get, list, patch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  {{- include "qubessec.clusterMetadata" (list . "qubessec-sync") | nindent 2 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: qubessec-sync
subjects:
  - kind: ServiceAccount
    name: qubessec-sync
    namespace: {{ .Release.Namespace | quote }}
---
apiVersion: batch/v1
kind: CronJob
metadata:
  {{- include "qubessec.metadata" (list . "qubessec-sync") | nindent 2 }}
spec:
  schedule: {{ .Values.sync.schedule | quote }}
  concurrencyPolicy: Forbid
  successfulJobsHistoryLimit: 1
  failedJobsHistoryLimit: 3
  jobTemplate:
    spec:
      backoffLimit: 2
      {{- /* A run that hung would keep every later one from starting. */}}
      activeDeadlineSeconds: 1800
      template:
        metadata:
          labels:
            {{- include "qubessec.labels" . | nindent 12 }}
            app.kubernetes.io/component: sync
        spec:
          serviceAccountName: qubessec-sync
          restartPolicy: Never
          {{- include "qubessec.podSettings" . | nindent 10 }}
          containers:
            - name: sync
              command: [node, /app/qubessec.js, sync, --all-namespaces]
              {{- include "qubessec.containerSettings" . | nindent 14 }}
{{- end }}
