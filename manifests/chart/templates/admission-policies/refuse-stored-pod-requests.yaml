{{- /*
Every service account may create this kind, as a dry run. The webhook refuses any other create, but during an upgrade
the API server may call a replica that is too old to know the kind.
*/}}
{{- define "qubessec.admissionPolicy.refuseStoredPodRequests" -}}
matchConstraints:
  resourceRules:
    - apiGroups: [qubessec.io]
      apiVersions: ['*']
      resources: [quantumpodrequests]
      operations: [CREATE]
validations:
  - expression: request.dryRun
    reason: Forbidden
    message: A QuantumPodRequest is never stored. Send it as a dry run.
{{- end }}
{{- include "qubessec.admissionPolicy" (list . "refuseStoredPodRequests") }}
