{{- /* Without list and watch it reaches only Secrets that it is told the name of. Without delete it removes none. */}}
{{- $secrets := dict "apiGroups" (list "") "resources" (list "secrets") "verbs" (list "get" "create" "update") -}}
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
  {{- if not .Values.namespaces }}
  {{- toYaml (list $secrets) | nindent 2 }}
  {{- end }}
  - apiGroups: [qubessec.io]
    resources: {{ include "qubessec.resources" . }}
    verbs: [get, list, watch, patch]
  - apiGroups: [qubessec.io]
    resources: [quantumpolicies]
    verbs: [get, list, watch]
  - apiGroups: ['']
    resources: [namespaces, limitranges]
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
{{- with .Values.namespaces }}
{{- /* In its own namespace it needs only the Secret of its serving certificate. RBAC cannot limit a create by name. */}}
{{- $rulesIn := dict $.Release.Namespace (list
  (merge (dict "verbs" (list "get" "update") "resourceNames" (list "qubessec")) $secrets)
  (merge (dict "verbs" (list "create")) $secrets))
}}
{{- range . }}
{{- $_ := set $rulesIn . (list $secrets) }}
{{- end }}
{{- range $namespace, $rules := $rulesIn }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  {{- include "qubessec.clusterMetadata" (list $ "qubessec-webhook") | nindent 2 }}
  namespace: {{ quote $namespace }}
rules:
  {{- toYaml $rules | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  {{- include "qubessec.clusterMetadata" (list $ "qubessec-webhook") | nindent 2 }}
  namespace: {{ quote $namespace }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: qubessec-webhook
subjects:
  - kind: ServiceAccount
    name: qubessec
    namespace: {{ $.Release.Namespace | quote }}
{{- end }}
{{- end }}
