apiVersion: v2
name: qubessec
description: Post-quantum keys for Kubernetes, made at admission by a webhook and handed to Pods by a sidecar
type: application
version: 0.2.0
appVersion: 0.2.0
# matchConditions are stable from 1.30. The suffix admits versions such as v1.30.2-eks-1.
kubeVersion: '>=1.30.0-0'
keywords: [post-quantum, ml-kem, ml-dsa, secrets, admission-webhook]
annotations:
  artifacthub.io/license: Apache-2.0
