{{- /* With other rules the webhook would be sent, and could change, any object in the cluster. */}}
{{- define "qubessec.admissionPolicy.limitWebhookConfigurations" -}}
{{- $fixed := list
  "rules" "matchConditions" "matchPolicy" "namespaceSelector" "objectSelector" "reinvocationPolicy" "sideEffects"
  "timeoutSeconds" "admissionReviewVersions"
  "clientConfig.?url" "clientConfig.?service.?namespace" "clientConfig.?service.?name" "clientConfig.?service.?port"
-}}
matchConstraints:
  resourceRules:
    - apiGroups: [admissionregistration.k8s.io]
      apiVersions: [v1]
      resources: [mutatingwebhookconfigurations, validatingwebhookconfigurations]
      operations: [UPDATE]
matchConditions:
  - name: is-the-webhook
    expression: request.userInfo.username == {{ include "qubessec.username" (list . "qubessec") }}
variables:
  {{- /* The two kinds have different fields, so the type is left open. */}}
  - name: webhooks
    expression: dyn(object.?webhooks.orValue([]))
  - name: oldWebhooks
    expression: dyn(oldObject.?webhooks.orValue([]))
  - name: safeFailurePolicy
    expression: |-
      request.resource.resource == 'mutatingwebhookconfigurations' ? 'Ignore' : 'Fail'
validations:
  - expression: |-
      size(variables.webhooks) == size(variables.oldWebhooks) &&
      variables.oldWebhooks.all(old, variables.webhooks.exists(new, new.name == old.name &&
      {{- range $fixed }}
      new.?{{ . }} == old.?{{ . }} &&
      {{- end }}
      (new.failurePolicy == old.failurePolicy || new.failurePolicy == variables.safeFailurePolicy)))
    reason: Forbidden
    message: The qubessec webhook may change only the CA bundle and the path of its webhooks.
  - expression: |-
      {{- include "qubessec.keeps" (list "metadata.labels" "metadata.annotations" "metadata.ownerReferences" "metadata.finalizers") | nindent 6 }}
    reason: Forbidden
    message: The qubessec webhook may not change the metadata of its webhook configurations.
{{- end }}
{{- include "qubessec.admissionPolicy" (list . "limitWebhookConfigurations") }}
