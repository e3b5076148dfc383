{{/*
Objects have fixed names, whatever the release is called. A cluster has room for one install, since it has one set of
CRDs, and refusals name the roles.
*/}}

{{- define "qubessec.labels" -}}
app.kubernetes.io/name: qubessec
app.kubernetes.io/instance: {{ .Release.Name | quote }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end }}

{{- define "qubessec.selector" -}}
app.kubernetes.io/name: qubessec
app.kubernetes.io/component: webhook
{{- end }}

{{/* The metadata of a namespaced object. Takes the root context and a name. */}}
{{- define "qubessec.metadata" -}}
{{- $root := index . 0 -}}
{{ include "qubessec.clusterMetadata" . }}
namespace: {{ $root.Release.Namespace | quote }}
{{- end }}

{{- define "qubessec.clusterMetadata" -}}
name: {{ index . 1 }}
labels:
  {{- include "qubessec.labels" (index . 0) | nindent 2 }}
{{- end }}

{{/* Takes the root context and an image's values. */}}
{{- define "qubessec.image" -}}
{{- $root := index . 0 -}}
{{- $image := index . 1 -}}
{{- list $root.Values.image.registry $image.repository | compact | join "/" -}}
:{{ $image.tag | default $root.Chart.AppVersion }}{{ with $image.digest }}@{{ . }}{{ end }}
{{- end }}
