{{- if .Values.tls.certManager.enabled }}
{{- if .Values.tls.existingSecret }}
{{- fail "The serving certificate has one source. Set tls.existingSecret or tls.certManager.enabled, not both." }}
{{- end }}
{{- if not .Values.tls.certManager.issuerRef }}
apiVersion: cert-manager.io/v1
kind: Issuer
metadata:
  {{- include "qubessec.metadata" (list . "qubessec") | nindent 2 }}
spec:
  selfSigned: {}
---
{{- end }}
{{- /* There is no inject-ca-from: the server publishes ca.crt itself, with an overlap when it changes. */}}
apiVersion: cert-manager.io/v1
kind: Certificate
metadata:
  {{- include "qubessec.metadata" (list . "qubessec") | nindent 2 }}
spec:
  secretName: qubessec-tls
  commonName: qubessec
  dnsNames:
    - qubessec.{{ .Release.Namespace }}.svc
  privateKey:
    algorithm: ECDSA
    rotationPolicy: Always
  issuerRef:
    {{- .Values.tls.certManager.issuerRef | default (dict "kind" "Issuer" "name" "qubessec") | toYaml | nindent 4 }}
{{- end }}
