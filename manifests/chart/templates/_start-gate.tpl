{{/*
sidecar.startGate, with "auto" decided. A kubelet before 1.35 ignores the variable that "env-file" relies on. Without a
cluster, as under `helm template` and Argo CD, lookup finds no nodes.
*/}}
{{- define "qubessec.startGate" -}}
{{- $gate := .Values.sidecar.startGate | default "auto" }}
{{- if eq $gate "auto" }}
{{- $nodes := (lookup "v1" "Node" "" "").items }}
{{- $gate = ternary "probe" "env-file" (empty $nodes) }}
{{- range $nodes }}
{{- $version := regexFind "^v?[0-9]+\\.[0-9]+" (dig "status" "nodeInfo" "kubeletVersion" "" .) | default "0.0" }}
{{- if semverCompare "<1.35" $version }}
{{- $gate = "probe" }}
{{- end }}
{{- end }}
{{- end }}
{{- $gate }}
{{- end }}
