{{- /* Every Pod may ask. The webhook decides what it gets, and refuses a create that is not a dry run. */}}
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  {{- include "qubessec.clusterMetadata" (list . "qubessec-pod-requester") | nindent 2 }}
rules:
  - apiGroups: [qubessec.io]
    resources: [quantumpodrequests]
    verbs: [create]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  {{- include "qubessec.clusterMetadata" (list . "qubessec-pod-requester") | nindent 2 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: qubessec-pod-requester
subjects:
  - apiGroup: rbac.authorization.k8s.io
    kind: Group
    name: system:serviceaccounts
