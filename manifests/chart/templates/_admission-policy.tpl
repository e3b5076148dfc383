{{/*
A ValidatingAdmissionPolicy and its binding. Takes the root context and the policy's key under `admissionPolicies`. Its
spec is the template `qubessec.admissionPolicy.KEY`, whose CEL must compile on Kubernetes 1.30.
*/}}
{{- define "qubessec.admissionPolicy" -}}
{{- $root := index . 0 -}}
{{- $key := index . 1 -}}
{{- $name := print "qubessec-" (kebabcase $key) -}}
{{- /* `helm upgrade --reuse-values` brings no defaults for values that the installed chart lacks. */}}
{{- if dig $key true ($root.Values.admissionPolicies | default dict) }}
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata:
  {{- include "qubessec.clusterMetadata" (list $root $name) | nindent 2 }}
spec:
  failurePolicy: Fail
  {{- include (print "qubessec.admissionPolicy." $key) $root | nindent 2 }}
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata:
  {{- include "qubessec.clusterMetadata" (list $root $name) | nindent 2 }}
spec:
  policyName: {{ $name }}
  validationActions: [Deny]
{{- end }}
{{- end }}

{{/* CEL: the user name of one of our service accounts. Takes the root context and the account's name. */}}
{{- define "qubessec.username" -}}
'system:serviceaccount:{{ (index . 0).Release.Namespace }}:{{ index . 1 }}'
{{- end }}

{{/* CEL: whether an update leaves these fields as they were. */}}
{{- define "qubessec.keeps" -}}
{{- $comparisons := list }}
{{- range . }}
{{- $path := replace "." ".?" (print "." .) }}
{{- $comparisons = append $comparisons (printf "object%s == oldObject%s" $path $path) }}
{{- end }}
{{- join " &&\n" $comparisons }}
{{- end }}
