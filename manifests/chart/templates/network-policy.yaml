{{- if .Values.networkPolicy.enabled }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "qubessec.metadata" (list . "qubessec") | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: qubessec
  policyTypes: [Ingress, Egress]
  ingress:
    - ports:
        - port: 8443
      {{- with .Values.networkPolicy.admissionFrom }}
      from:
        {{- toYaml . | nindent 8 }}
      {{- end }}
    - ports:
        - port: 8080
      {{- with .Values.networkPolicy.metricsFrom }}
      from:
        {{- toYaml . | nindent 8 }}
      {{- end }}
  {{- /* The webhook and the sync job call only the API server, by address. A policy sees its port, not the Service's. */}}
  egress:
    - ports:
        {{- range .Values.networkPolicy.apiServerPorts }}
        - port: {{ . }}
        {{- end }}
{{- end }}
