{{- /*
Keeps an old backup, or an edit by hand, from overwriting keys. Each write of ours raises the ledger's `serial`, so a
replicator that brings its copy up to date passes. So do a create, and the first update that gives a Secret a ledger.

The reason is left at Invalid: for any other, `kubectl apply` of one Secret prints its patch, with the private keys.
*/}}
{{- define "qubessec.admissionPolicy.protectSecrets" -}}
matchConstraints:
  resourceRules:
    - apiGroups: ['']
      apiVersions: [v1]
      resources: [secrets]
      operations: [UPDATE]
matchConditions:
  - name: is-not-the-webhook
    expression: request.userInfo.username != {{ include "qubessec.username" (list . "qubessec") }}
  {{- /* A ledger with no serial is damaged, and anything may replace it. */}}
  - name: has-a-ledger
    expression: oldObject.metadata.?annotations[?'qubessec.io/ledger'].orValue('').matches('"serial":[0-9]')
variables:
  - name: oldLedger
    expression: string(oldObject.metadata.annotations['qubessec.io/ledger'])
  - name: ledger
    expression: string(object.metadata.?annotations[?'qubessec.io/ledger'].orValue(''))
  - name: serials
    expression: |-
      [variables.oldLedger, variables.ledger].map(ledger, int('0' + ledger.find('"serial":[0-9]{1,17}').find('[0-9]+')))
  - name: changedKeys
    expression: |-
      oldObject.?data.orValue({}).filter(key, object.?data[?key] != oldObject.?data[?key]) +
      object.?data.orValue({}).filter(key, !oldObject.?data[?key].hasValue())
  - name: listedKeys
    expression: variables.oldLedger.findAll('"entries":[^]]*').join()
  {{- /* A sealed secret's ledger lists no keys: all of the data is ours. */}}
  - name: isSealed
    expression: oldObject.metadata.annotations[?'qubessec.io/owner'].orValue('').startsWith('QuantumSealedSecret/')
validations:
  - expression: variables.ledger != ''
    message: >-
      This would remove the annotation qubessec.io/ledger, without which qubessec cannot use the Secret. Keep the
      annotation. To replace the Secret and lose what it holds, delete it first.
  - expression: variables.ledger == variables.oldLedger || variables.serials[1] > variables.serials[0]
    message: >-
      This would put the Secret back to an earlier state, as an old backup does, and destroy any key made since. Leave
      it out of what you apply. To use an earlier key, set spec.revision on its resource. To replace the Secret and
      lose what it holds, delete it first.
  - expression: |-
      variables.ledger != variables.oldLedger || !variables.changedKeys.exists(key, variables.isSealed ||
      key.matches('^(revision|staged)-[0-9]+-[0-9a-f]{8}[.]') || variables.listedKeys.contains('"' + key + '"'))
    message: >-
      This would change data that qubessec wrote. Change the resource that the annotation qubessec.io/owner names
      instead. To replace the Secret and lose what it holds, delete it first.
{{- end }}
{{- include "qubessec.admissionPolicy" (list . "protectSecrets") }}
