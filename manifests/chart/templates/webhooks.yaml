{{- /* The server writes caBundle and the secret path. The chart leaves them out, so an upgrade leaves them alone. */}}
{{- $timeouts := dict "resources" 30 "policies" 10 "pods" 10 "workloads" 5 "podrequests" 10 }}
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingWebhookConfiguration
metadata:
  {{- include "qubessec.clusterMetadata" (list . "qubessec") | nindent 2 }}
  {{- with .Values.webhookConfigurationAnnotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
webhooks:
  {{- range list "resources" "policies" "pods" "workloads" "podrequests" }}
  - name: {{ . }}.mutate.qubessec.io
    admissionReviewVersions: [v1]
    clientConfig:
      service:
        name: qubessec
        namespace: {{ $.Release.Namespace | quote }}
        port: 443
    {{- /* Fail would show the secret path to a user whose call fails. The validating webhooks fail closed instead. */}}
    failurePolicy: Ignore
    reinvocationPolicy: IfNeeded
    sideEffects: NoneOnDryRun
    timeoutSeconds: {{ get $timeouts . }}
    {{- include (print "qubessec.match." .) $ | nindent 4 }}
  {{- end }}
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingWebhookConfiguration
metadata:
  {{- include "qubessec.clusterMetadata" (list . "qubessec") | nindent 2 }}
  {{- with .Values.webhookConfigurationAnnotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
webhooks:
  {{- range list "resources" "policies" "pods" "podrequests" }}
  - name: {{ . }}.validate.qubessec.io
    admissionReviewVersions: [v1]
    clientConfig:
      service:
        name: qubessec
        namespace: {{ $.Release.Namespace | quote }}
        port: 443
        path: /validate
    failurePolicy: Fail
    sideEffects: None
    timeoutSeconds: 10
    {{- include (print "qubessec.match." .) $ | nindent 4 }}
    {{- if and (eq . "policies") $.Values.policy.preset }}
      {{- /* The chart creates its policy before any replica is up. The values' schema has checked it. */}}
      - name: is-not-the-charts-new-policy
        expression: oldObject != null || request.name != 'qubessec'
    {{- end }}
  {{- end }}
