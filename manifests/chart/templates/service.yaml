apiVersion: v1
kind: Service
metadata:
  {{- include "qubessec.metadata" (list . "qubessec") | nindent 2 }}
spec:
  selector:
    {{- include "qubessec.selector" . | nindent 4 }}
  ports:
    - name: https
      port: 443
      targetPort: https
    - name: metrics
      port: 8080
      targetPort: metrics
