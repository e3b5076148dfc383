{{- /* These are templates, and not in crds/, because Helm never upgrades that folder. */}}
{{- range $path, $_ := .Files.Glob "generated/crds/*.yaml" }}
{{- $crd := $.Files.Get $path | fromYaml }}
---
apiVersion: {{ $crd.apiVersion }}
kind: {{ $crd.kind }}
metadata:
  {{- include "qubessec.clusterMetadata" (list $ $crd.metadata.name) | nindent 2 }}
  annotations:
    {{- /* Deleting a CRD deletes its resources, and with them each Secret whose deletionPolicy is Delete. */}}
    helm.sh/resource-policy: keep
    argocd.argoproj.io/sync-options: Delete=false,Prune=false
    kustomize.toolkit.fluxcd.io/prune: disabled
spec:
  {{- toYaml $crd.spec | nindent 2 }}
{{- end }}
