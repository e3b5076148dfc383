{{- with .Values.policy.preset }}
{{- $policy := $.Values.policy }}
{{- $spec := get ($.Files.Get "generated/policies.yaml" | fromYaml) . }}
{{- $_ := set $spec "mode" $policy.mode }}
{{- with $policy.namespaceSelector }}
{{- $_ := set $spec "namespaceSelector" . }}
{{- end }}
apiVersion: qubessec.io/v1
kind: QuantumPolicy
metadata:
  {{- include "qubessec.clusterMetadata" (list $ "qubessec") | nindent 2 }}
  {{- /*
  Helm refuses a release that holds a kind which the cluster does not know yet. So on the very first install the policy
  is a hook, which comes after its CRD, and it bears the marks by which the next upgrade adopts it.
  */}}
  {{- if not $policy.hook }}
  annotations:
    # The webhook checks policies, so Argo CD has to wait for it.
    argocd.argoproj.io/sync-wave: '1'
  {{- else if not ($.Capabilities.APIVersions.Has "qubessec.io/v1/QuantumPolicy") }}
  annotations:
    helm.sh/hook: post-install
    meta.helm.sh/release-name: {{ $.Release.Name | quote }}
    meta.helm.sh/release-namespace: {{ $.Release.Namespace | quote }}
  {{- end }}
spec:
  {{- toYaml $spec | nindent 2 }}
{{- /*
Helm 3 adopts a custom resource as it finds it, so the upgrade that adopts the policy would silently not change it.
If that upgrade asks for a change, this hook first replaces the policy.
*/}}
{{- $isHelm3 := hasPrefix "v3." $.Capabilities.HelmVersion.Version }}
{{- if and $isHelm3 $.Release.IsUpgrade ($.Capabilities.APIVersions.Has "qubessec.io/v1/QuantumPolicy") }}
{{- $live := lookup "qubessec.io/v1" "QuantumPolicy" "" "qubessec" }}
{{- $isFromFirstInstall := eq (dig "metadata" "annotations" "helm.sh/hook" "" $live) "post-install" }}
{{- if and $isFromFirstInstall (ne (toJson $live.spec) (toJson $spec)) }}
---
apiVersion: qubessec.io/v1
kind: QuantumPolicy
metadata:
  {{- include "qubessec.clusterMetadata" (list $ "qubessec") | nindent 2 }}
  annotations:
    helm.sh/hook: pre-upgrade
    meta.helm.sh/release-name: {{ $.Release.Name | quote }}
    meta.helm.sh/release-namespace: {{ $.Release.Namespace | quote }}
spec:
  {{- toYaml $spec | nindent 2 }}
{{- end }}
{{- end }}
{{- end }}
