{{- /* Without --wait, Helm can reach the policy's hook before the API server lists the new kind. This hook runs first. */}}
{{- if and .Values.policy.preset .Values.policy.hook (not (.Capabilities.APIVersions.Has "qubessec.io/v1/QuantumPolicy")) }}
apiVersion: batch/v1
kind: Job
metadata:
  {{- include "qubessec.metadata" (list . "qubessec-wait") | nindent 2 }}
  annotations:
    helm.sh/hook: post-install
    helm.sh/hook-weight: '-1'
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
spec:
  activeDeadlineSeconds: 300
  template:
    metadata:
      labels:
        {{- include "qubessec.labels" . | nindent 8 }}
        app.kubernetes.io/component: wait
    spec:
      serviceAccountName: qubessec
      restartPolicy: OnFailure
      {{- include "qubessec.podSettings" . | nindent 6 }}
      containers:
        - name: wait
          {{- include "qubessec.containerSettings" . | nindent 10 }}
          env:
            - name: NODE_EXTRA_CA_CERTS
              value: /var/run/secrets/kubernetes.io/serviceaccount/ca.crt
          command:
            - node
            - --input-type=module
            - --eval
            - |
              const { KUBERNETES_SERVICE_HOST: host, KUBERNETES_SERVICE_PORT: port } = process.env;
              const server = `https://${net.isIPv6(host) ? `[${host}]` : host}:${port}`;
              const token = fs.readFileSync('/var/run/secrets/kubernetes.io/serviceaccount/token', 'utf8');
              const headers = { authorization: `Bearer ${token}` };
              const kinds = async () => (await fetch(`${server}/apis/qubessec.io/v1`, { headers })).text();
              while (!(await kinds()).includes('"QuantumPolicy"')) await timers.promises.setTimeout(500);
{{- end }}
