{{- /* The webhook sees a Pod only when it is created. These are the later changes that would reach the sidecar's keys. */}}
{{- define "qubessec.admissionPolicy.protectPods" -}}
matchConstraints:
  resourceRules:
    - apiGroups: ['']
      apiVersions: [v1]
      resources: [pods, pods/ephemeralcontainers]
      operations: [UPDATE]
matchConditions:
  - name: has-the-sidecar
    expression: oldObject.spec.?initContainers.orValue([]).exists(container, container.name == 'qubessec-sidecar')
variables:
  - name: sidecar
    expression: oldObject.spec.initContainers.filter(container, container.name == 'qubessec-sidecar')[0]
  - name: volumes
    expression: variables.sidecar.?volumeMounts.orValue([]).map(mount, mount.name).filter(name, name.startsWith('qubessec-'))
  {{- /* Only a key pair's Secret is mounted whole. The app gets a certificate's key anyway. */}}
  - name: privateSecrets
    expression: |-
      oldObject.spec.?volumes.orValue([]).filter(volume, volume.name in variables.volumes &&
      has(volume.secret) && !has(volume.secret.items)).map(volume, volume.secret.secretName)
  {{- /* An ephemeral container cannot be removed, so one that is there already must not block other updates. */}}
  - name: added
    expression: |-
      object.spec.?ephemeralContainers.orValue([]).filter(container,
      !oldObject.spec.?ephemeralContainers.orValue([]).exists(old, old.name == container.name))
validations:
  - expression: |-
      object.spec.?initContainers.orValue([]).exists(container,
      container.name == 'qubessec-sidecar' && container.image == variables.sidecar.image)
    reason: Forbidden
    message: The image of qubessec-sidecar cannot change, because that container holds private keys. Replace the Pod instead.
  - expression: variables.added.all(container, container.?targetContainerName.orValue('') != 'qubessec-sidecar')
    reason: Forbidden
    message: An ephemeral container cannot target qubessec-sidecar, which holds private keys. Target the app's container instead.
  - expression: |-
      variables.added.all(container, container.?volumeMounts.orValue([]).all(mount,
      !(mount.name in variables.volumes) || (mount.name == 'qubessec-keys' && mount.?readOnly.orValue(false))))
    reason: Forbidden
    message: Of the sidecar's volumes, an ephemeral container can mount only qubessec-keys, with readOnly. Remove the other mounts.
  - expression: |-
      variables.added.all(container,
      container.?envFrom.orValue([]).all(source, !(source.?secretRef.?name.orValue('') in variables.privateSecrets)) &&
      container.?env.orValue([]).all(variable, !(variable.?valueFrom.?secretKeyRef.?name.orValue('') in variables.privateSecrets)))
    reason: Forbidden
    message: An ephemeral container cannot take environment variables from a Secret that is for the sidecar alone. Remove them.
{{- end }}
{{- include "qubessec.admissionPolicy" (list . "protectPods") }}
