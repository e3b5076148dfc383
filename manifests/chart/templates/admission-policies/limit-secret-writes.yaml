{{- /* RBAC cannot tell our Secrets from others, or one type of Secret from another. */}}
{{- define "qubessec.admissionPolicy.limitSecretWrites" -}}
matchConstraints:
  resourceRules:
    - apiGroups: ['']
      apiVersions: [v1]
      resources: [secrets]
      operations: [CREATE, UPDATE]
matchConditions:
  - name: is-the-webhook
    expression: request.userInfo.username == {{ include "qubessec.username" (list . "qubessec") }}
variables:
  - name: holdsTheServingCertificate
    expression: request.namespace == '{{ .Release.Namespace }}' && request.name == 'qubessec'
  - name: owner
    expression: object.metadata.?annotations[?'qubessec.io/owner'].orValue('')
validations:
  {{- /* Kubernetes would fill in the first with any account's token, and accept the second as a login. */}}
  - expression: |-
      !(object.type in ['kubernetes.io/service-account-token', 'bootstrap.kubernetes.io/token'])
    reason: Forbidden
    message: The qubessec webhook may not write a service account token or a bootstrap token.
  {{- /* Helm would run its hooks with the permissions of the next person to roll back or uninstall. */}}
  - expression: object.metadata.?labels[?'owner'].orValue('') != 'helm' || !object.?data[?'release'].hasValue()
    reason: Forbidden
    message: The qubessec webhook may not write a Helm release.
  - expression: variables.holdsTheServingCertificate || variables.owner != ''
    reason: Forbidden
    message: The qubessec webhook may write only Secrets that have the annotation qubessec.io/owner.
  - expression: |-
      oldObject == null || variables.holdsTheServingCertificate ||
      oldObject.metadata.?annotations[?'qubessec.io/owner'].hasValue() ||
      (oldObject.metadata.?annotations[?'qubessec.io/adopt'].orValue('') == 'true' &&
      variables.owner.startsWith('QuantumSealedSecret/'))
    reason: Forbidden
    message: The qubessec webhook may take over a Secret only for a sealed secret, and only if it has the annotation qubessec.io/adopt=true.
{{- end }}
{{- include "qubessec.admissionPolicy" (list . "limitSecretWrites") }}
