apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "qubessec.metadata" (list . "qubessec") | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  {{- include "qubessec.clusterMetadata" (list . "qubessec") | nindent 2 }}
rules:
  {{- /* Without list and watch it reaches only Secrets that it is told the name of. Without delete it removes none. */}}
  - apiGroups: ['']
    resources: [secrets]
    verbs: [get, create, update]
  - apiGroups: [qubessec.io]
    resources: {{ include "qubessec.resources" . }}
    verbs: [get, list, watch, patch]
  - apiGroups: [qubessec.io]
    resources: [quantumpolicies]
    verbs: [get, list, watch]
  - apiGroups: ['']
    resources: [namespaces]
    verbs: [get, list, watch]
  - apiGroups: [authorization.k8s.io]
    resources: [subjectaccessreviews]
    verbs: [create]
  - apiGroups: [authentication.k8s.io]
    resources: [tokenreviews]
    verbs: [create]
  - apiGroups: [admissionregistration.k8s.io]
    resources: [mutatingwebhookconfigurations, validatingwebhookconfigurations]
    resourceNames: [qubessec]
    verbs: [get, list, watch, patch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  {{- include "qubessec.clusterMetadata" (list . "qubessec") | nindent 2 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: qubessec
subjects:
  - kind: ServiceAccount
    name: qubessec
    namespace: {{ .Release.Namespace | quote }}
