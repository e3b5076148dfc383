# Generated from webhook/kinds by `npm run generate`.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: quantumsealedsecrets.qubessec.io
spec:
  group: qubessec.io
  scope: Namespaced
  names:
    kind: QuantumSealedSecret
    plural: quantumsealedsecrets
    singular: quantumsealedsecret
    shortNames:
      - qss
    categories:
      - quantum
  versions:
    - name: v1
      served: true
      storage: true
      additionalPrinterColumns:
        - type: string
          name: Status
          jsonPath: .status.status
        - type: string
          name: Algorithm
          jsonPath: .status.algorithm
        - type: string
          name: Secret
          jsonPath: .status.secretName
        - type: string
          name: Key
          jsonPath: .spec.privateKeyRef.name
        - type: integer
          name: Revision
          jsonPath: .status.revision
          priority: 1
        - type: string
          name: Error
          jsonPath: .status.error
          priority: 1
        - type: date
          name: Age
          jsonPath: .metadata.creationTimestamp
      schema:
        openAPIV3Schema:
          type: object
          description: Encrypted values that are safe to commit. They become a Secret of the same name, or files in a Pod.
          properties:
            spec:
              type: object
              description: What is asked for.
              required:
                - privateKeyRef
                - encryptedData
              properties:
                privateKeyRef:
                  type: object
                  description: "The QuantumKEMKeyPair, with sealing: true, that the values were sealed for."
                  required:
                    - name
                  properties:
                    name:
                      type: string
                      description: Its name.
                    namespace:
                      type: string
                      description: Its namespace, when that is not the namespace of this resource.
                encryptedData:
                  type: object
                  description: Each key of the Secret, with its value as "qubessec seal" prints it.
                  additionalProperties:
                    type: string
                serviceAccounts:
                  type: array
                  description: Makes no Secret, and gives the values only to Pods of these accounts. They are sealed for this list.
                  items:
                    type: string
                type:
                  type: string
                  description: "The type of the Secret. It cannot change. Default: Opaque."
                deletionPolicy:
                  type: string
                  description: "Whether the Secret stays or goes when this resource is deleted. Default: Delete."
                  enum:
                    - Retain
                    - Delete
                    - ""
                secretTemplate:
                  type: object
                  description: Labels and annotations for the Secret. Those of this resource are never copied.
                  properties:
                    labels:
                      type: object
                      description: Labels to set.
                      additionalProperties:
                        type: string
                    annotations:
                      type: object
                      description: Annotations to set.
                      additionalProperties:
                        type: string
            status:
              type: object
              description: The result. Only the webhook can set it.
              required:
                - status
              properties:
                status:
                  type: string
                  description: Success, Pending or Failed. A verification that has run is Valid or Invalid.
                  enum:
                    - Success
                    - Pending
                    - Failed
                    - Valid
                    - Invalid
                    - ""
                error:
                  type: string
                  description: Why the resource is Pending or Failed.
                conditions:
                  type: array
                  description: Ready and Stalled, for kubectl wait and GitOps tools.
                  items:
                    type: object
                    required:
                      - type
                      - status
                      - reason
                      - message
                      - lastTransitionTime
                    properties:
                      type:
                        type: string
                        description: Ready, or Stalled while the resource is Failed.
                      status:
                        type: string
                        description: True or False.
                      reason:
                        type: string
                        description: The same word as status.status.
                      message:
                        type: string
                        description: Why the resource is not ready.
                      lastTransitionTime:
                        type: string
                        description: When the condition last changed.
                algorithm:
                  type: string
                  description: The standard name of the algorithm in use.
                fingerprint:
                  type: string
                  description: Ten hex digits that identify the result, for people to compare.
                secretName:
                  type: string
                  description: The Secret that holds the result.
                revision:
                  type: integer
                  description: The revision that this status describes.
                revisionID:
                  type: string
                  description: The name of that revision inside the Secret.
                author:
                  type: string
                  description: The user who asked for the result. Work that happens later is done with their RBAC permissions.
                authorClaims:
                  type: object
                  description: The author's groups and other claims, kept only while work may yet be done with their RBAC permissions.
                  properties:
                    uid:
                      type: string
                      description: Their ID.
                    groups:
                      type: array
                      description: Their groups.
                      items:
                        type: string
                    extra:
                      type: object
                      description: What else the authenticator said.
                      additionalProperties:
                        type: array
                        items:
                          type: string
                waitingFor:
                  type: array
                  description: What a Pending resource needs.
                  items:
                    type: object
                    required:
                      - kind
                      - namespace
                      - name
                    properties:
                      kind:
                        type: string
                        description: Its kind.
                      namespace:
                        type: string
                        description: Its namespace.
                      name:
                        type: string
                        description: Its name.
                dependsOn:
                  type: array
                  description: The resources that the result was made from.
                  items:
                    type: object
                    required:
                      - kind
                      - namespace
                      - name
                      - field
                    properties:
                      kind:
                        type: string
                        description: Its kind.
                      namespace:
                        type: string
                        description: Its namespace.
                      name:
                        type: string
                        description: Its name.
                      field:
                        type: string
                        description: The field that names it.
                      algorithm:
                        type: string
                        description: Its algorithm.
                      revisionID:
                        type: string
                        description: The revision of it that was used.
                role:
                  type: string
                  description: The one purpose of the key, if it is a sealing key or an identity CA.
                  enum:
                    - sealing
                    - identity
                    - ""
