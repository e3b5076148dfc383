{{- /*
The webhook and the sync job patch a resource only to send it through admission again. With a changed spec they could
retire its keys, and with an owner that does not exist they could have it deleted.
*/}}
{{- define "qubessec.admissionPolicy.limitResourceUpdates" -}}
matchConstraints:
  resourceRules:
    - apiGroups: [qubessec.io]
      apiVersions: ['*']
      resources: ['*']
      operations: [UPDATE]
matchConditions:
  - name: is-the-webhook-or-the-sync-job
    expression: |-
      request.userInfo.username in [
      {{- include "qubessec.username" (list . "qubessec") }}, {{ include "qubessec.username" (list . "qubessec-sync") }}]
validations:
  - expression: |-
      {{- include "qubessec.keeps" (list "spec" "metadata.ownerReferences" "metadata.finalizers") | nindent 6 }}
    reason: Forbidden
    message: The service accounts of qubessec may not change a resource's spec, owners or finalizers.
{{- end }}
{{- include "qubessec.admissionPolicy" (list . "limitResourceUpdates") }}
