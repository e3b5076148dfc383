{{- with .Values.tls.client.ca }}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "qubessec.metadata" (list $ "qubessec-client-ca") | nindent 2 }}
data:
  ca.crt: {{ quote . }}
{{- else }}
{{- if .Values.tls.client.names }}
{{- fail "tls.client.names can be checked only against a CA. Set tls.client.ca too." }}
{{- end }}
{{- end }}
