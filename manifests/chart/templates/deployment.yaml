{{- $tlsSecret := ternary "qubessec-tls" .Values.tls.existingSecret .Values.tls.certManager.enabled }}
{{- $client := .Values.tls.client }}
{{- $sidecar := omit .Values.sidecar "image" }}
{{- $_ := set $sidecar "image" "$(SIDECAR_IMAGE)" }}
{{- $_ := set $sidecar "imagePullPolicy" .Values.sidecar.image.pullPolicy }}
{{- $_ := set $sidecar "clusterDomain" (.Values.clusterDomain | default "cluster.local") }}
{{- $_ := set $sidecar "startGate" (include "qubessec.startGate" .) }}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "qubessec.metadata" (list . "qubessec") | nindent 2 }}
spec:
  replicas: {{ .Values.replicas }}
  revisionHistoryLimit: 3
  strategy:
    type: RollingUpdate
    rollingUpdate:
      maxSurge: 1
      maxUnavailable: 0
  selector:
    matchLabels:
      {{- include "qubessec.selector" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- $ours := merge (include "qubessec.selector" . | fromYaml) (include "qubessec.labels" . | fromYaml) }}
        {{- merge $ours .Values.podLabels | toYaml | nindent 8 }}
      {{- $annotations := deepCopy (.Values.podAnnotations | default dict) }}
      {{- with $client.ca }}
      {{- $_ := set $annotations "checksum/client-ca" (sha256sum .) }}
      {{- end }}
      {{- with $annotations }}
      annotations:
        {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      serviceAccountName: qubessec
      {{- /* A replica serves on while endpoints catch up with its going, then drains. That takes up to 25 s. */}}
      terminationGracePeriodSeconds: 30
      {{- include "qubessec.podSettings" . | nindent 6 }}
      {{- with .Values.affinity }}
      affinity:
        {{- toYaml . | nindent 8 }}
      {{- end }}
      topologySpreadConstraints:
        {{- with .Values.topologySpreadConstraints }}
        {{- toYaml . | nindent 8 }}
        {{- else }}
        {{- range list "kubernetes.io/hostname" "topology.kubernetes.io/zone" }}
        - topologyKey: {{ . }}
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          matchLabelKeys: [pod-template-hash]
          labelSelector:
            matchLabels:
              {{- include "qubessec.selector" $ | nindent 14 }}
        {{- end }}
        {{- end }}
      containers:
        - name: webhook
          {{- include "qubessec.containerSettings" . | nindent 10 }}
          env:
            - name: QUBESSEC_NAMESPACE
              valueFrom:
                fieldRef:
                  fieldPath: metadata.namespace
            {{- with .Values.namespaces }}
            - name: QUBESSEC_SECRET_NAMESPACES
              value: {{ join "," . | quote }}
            {{- end }}
            - name: QUBESSEC_LOG_LEVEL
              value: {{ .Values.logLevel }}
            {{- /* A variable of its own, so that kustomize can change it like any other image. */}}
            - name: SIDECAR_IMAGE
              value: {{ include "qubessec.image" (list . .Values.sidecar.image) | quote }}
            - name: QUBESSEC_SIDECAR
              value: {{ toJson $sidecar | quote }}
            {{- if $tlsSecret }}
            - name: QUBESSEC_TLS_DIR
              value: /etc/qubessec/tls
            {{- end }}
            {{- if $client.ca }}
            - name: QUBESSEC_CLIENT_CA_FILE
              value: /etc/qubessec/client/ca.crt
            - name: QUBESSEC_CLIENT_NAMES
              value: {{ join "," $client.names | quote }}
            {{- end }}
          ports:
            - name: https
              containerPort: 8443
            - name: metrics
              containerPort: 8080
          startupProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 1
            timeoutSeconds: 5
            failureThreshold: 120
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 2
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          {{- if or $tlsSecret $client.ca }}
          volumeMounts:
            {{- if $tlsSecret }}
            - name: tls
              mountPath: /etc/qubessec/tls
              readOnly: true
            {{- end }}
            {{- if $client.ca }}
            - name: client-ca
              mountPath: /etc/qubessec/client
              readOnly: true
            {{- end }}
      volumes:
        {{- if $tlsSecret }}
        - name: tls
          secret:
            secretName: {{ $tlsSecret | quote }}
        {{- end }}
        {{- if $client.ca }}
        - name: client-ca
          configMap:
            name: qubessec-client-ca
        {{- end }}
          {{- end }}
