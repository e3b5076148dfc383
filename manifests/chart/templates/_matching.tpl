{{/*
Which requests reach each webhook. The mutating and the validating configuration share these, because the second refuses
what the first has not seen. Whatever they leave out goes on while the webhook is down.
*/}}

{{/* The plural names of the namespaced kinds, as a list. */}}
{{- define "qubessec.resources" -}}
{{ .Files.Get "generated/resources.yaml" | fromYamlArray | toJson }}
{{- end }}

{{/* CEL: whether the metadata at a path has an annotation of ours. */}}
{{- define "qubessec.isAnnotated" -}}
{{ . }}.?metadata.?annotations.orValue({}).exists(key, key.startsWith('qubessec.io/'))
{{- end }}

{{/* CEL: whether an update adds, changes or removes one of our "labels" or "annotations". */}}
{{- define "qubessec.changesOur" -}}
[object, oldObject].exists(either, either.metadata.?{{ . }}.orValue({}).exists(key,
  key.startsWith('qubessec.io/') && object.metadata.?{{ . }}[?key] != oldObject.metadata.?{{ . }}[?key]))
{{- end }}

{{- define "qubessec.match.resources" -}}
rules:
  - apiGroups: [qubessec.io]
    apiVersions: [v1]
    resources: {{ include "qubessec.resources" . }}
    operations: [CREATE, UPDATE]
    scope: Namespaced
matchConditions:
  {{- /* The garbage collector removes a finalizer with an update, and deletion must never need the webhook. */}}
  - name: changes-what-is-ours
    expression: |-
      oldObject == null || object.?spec != oldObject.?spec || object.?status != oldObject.?status ||
      {{- include "qubessec.changesOur" "annotations" | nindent 6 }} ||
      {{- include "qubessec.changesOur" "labels" | nindent 6 }} ||
      {{- /* Only the garbage collector may change who owns a published ciphertext, as it does to orphan one. */}}
      (oldObject.?status.?publisher.hasValue() && object.metadata.?ownerReferences != oldObject.metadata.?ownerReferences &&
      !(request.userInfo.username in ['system:serviceaccount:kube-system:generic-garbage-collector', 'system:kube-controller-manager'])) ||
      {{- /* The role qubessec-publisher may change nothing in another's resource, not even its owners. */}}
      (request.resource.resource == 'quantumencapsulatesecrets' &&
      authorizer.requestResource.check('publish').allowed() && !authorizer.requestResource.check('patch').allowed())
{{- end }}

{{- define "qubessec.match.podrequests" -}}
rules:
  - apiGroups: [qubessec.io]
    apiVersions: [v1]
    resources: [quantumpodrequests]
    operations: [CREATE, UPDATE]
    scope: Namespaced
{{- end }}

{{- define "qubessec.match.policies" -}}
rules:
  - apiGroups: [qubessec.io]
    apiVersions: [v1]
    resources: [quantumpolicies]
    operations: [CREATE, UPDATE]
    scope: Cluster
matchConditions:
  - name: changes-the-spec
    expression: oldObject == null || object.?spec != oldObject.?spec
{{- end }}

{{- define "qubessec.match.pods" -}}
rules:
  - apiGroups: ['']
    apiVersions: [v1]
    resources: [pods]
    operations: [CREATE]
    scope: Namespaced
matchConditions:
  {{- /* `kubectl debug --copy-to` drops the annotations and keeps the sidecar. */}}
  - name: asks-for-keys
    expression: |-
      {{ include "qubessec.isAnnotated" "object" }} ||
      object.spec.?initContainers.orValue([]).exists(container, container.?name.orValue('') == 'qubessec-sidecar')
{{- end }}

{{- define "qubessec.match.workloads" -}}
rules:
  - apiGroups: [apps]
    apiVersions: [v1]
    resources: [daemonsets, deployments, statefulsets]
    operations: [CREATE, UPDATE]
    scope: Namespaced
  - apiGroups: [batch]
    apiVersions: [v1]
    resources: [cronjobs, jobs]
    operations: [CREATE, UPDATE]
    scope: Namespaced
matchConditions:
  - name: asks-for-keys
    expression: |-
      {{ include "qubessec.isAnnotated" "object" }} ||
      {{ include "qubessec.isAnnotated" "object.spec.?template" }} ||
      {{ include "qubessec.isAnnotated" "object.spec.?jobTemplate" }} ||
      {{ include "qubessec.isAnnotated" "object.spec.?jobTemplate.?spec.?template" }}
{{- end }}
