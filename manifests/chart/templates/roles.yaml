{{- /* Roles for users and Pods. None gives a right to a Secret: that stays the cluster owner's to grant. */}}
{{- $resources := include "qubessec.resources" . | fromJsonArray }}
{{- $read := list "get" "list" "watch" }}
{{- $write := concat $read (list "create" "update" "patch" "delete" "deletecollection") }}
{{- $policies := list "quantumpolicies" }}
{{- $ciphertexts := list "quantumencapsulatesecrets" }}

{{- $view := dict "resources" $resources "verbs" $read }}
{{- $edit := dict "resources" $resources "verbs" $write }}
{{- /* The webhook knows a publisher by this verb. Editors have it because one can grant only the verbs that one has. */}}
{{- $publish := dict "resources" $ciphertexts "verbs" (list "publish") }}
{{- $use := dict "resources" (list "quantumsignaturekeypairs" "quantumcertificates") "verbs" (list "get" "use") }}
{{- $publicKeys := dict "resources" (concat (list "quantumkemkeypairs" "quantumsignaturekeypairs") $ciphertexts) "verbs" (list "get") }}
{{- /* `qubessec status` needs their labels to tell which policies cover them. */}}
{{- $namespaces := dict "apiGroups" (list "") "resources" (list "namespaces") "verbs" (list "get" "list") }}

{{- $roles := dict
  "view" (list $view)
  "edit" (list $edit $publish)
  "use" (list $use)
  "user" (list $edit $publish $use $namespaces (dict "resources" $policies "verbs" $read))
  "crypto-officer" (list $edit $publish $use $namespaces (dict "resources" $policies "verbs" $write))
  "public-key-reader" (list $publicKeys)
  "peer-reader" (list (dict "resources" $ciphertexts "verbs" $read))
  "publisher" (list
    (dict "resources" $ciphertexts "verbs" (list "get" "create" "update" "publish"))
    (dict "resources" (list "quantumkemkeypairs") "verbs" (list "get")))
}}
{{- $aggregation := dict "view" (list "view") "edit" (list "edit" "admin") }}

{{- range $name, $rules := $roles }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: qubessec-{{ $name }}
  labels:
    {{- include "qubessec.labels" $ | nindent 4 }}
    {{- if $.Values.rbac.aggregate }}
    {{- range get $aggregation $name | default list }}
    rbac.authorization.k8s.io/aggregate-to-{{ . }}: 'true'
    {{- end }}
    {{- end }}
rules:
  {{- range $rules }}
  - apiGroups: {{ .apiGroups | default (list "qubessec.io") | toJson }}
    resources: {{ toJson .resources }}
    verbs: {{ toJson .verbs }}
  {{- end }}
{{- end }}
