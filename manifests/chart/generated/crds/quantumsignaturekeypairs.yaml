# Generated from webhook/kinds by `npm run generate`.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: quantumsignaturekeypairs.qubessec.io
spec:
  group: qubessec.io
  scope: Namespaced
  names:
    kind: QuantumSignatureKeyPair
    plural: quantumsignaturekeypairs
    singular: quantumsignaturekeypair
    shortNames:
      - qskp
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
          name: Fingerprint
          jsonPath: .status.fingerprint
        - type: string
          name: Secret
          jsonPath: .status.secretName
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
          description: A key pair for signatures.
          properties:
            spec:
              type: object
              description: What is asked for.
              properties:
                algorithm:
                  type: string
                  description: "One of ML-DSA-44, ML-DSA-65, ML-DSA-87, SLH-DSA-SHA2-128s, SLH-DSA-SHA2-128f, SLH-DSA-SHA2-192s,
                    SLH-DSA-SHA2-192f, SLH-DSA-SHA2-256s, SLH-DSA-SHA2-256f, SLH-DSA-SHAKE-128s, SLH-DSA-SHAKE-128f,
                    SLH-DSA-SHAKE-192s, SLH-DSA-SHAKE-192f, SLH-DSA-SHAKE-256s, SLH-DSA-SHAKE-256f, Falcon512,
                    Falcon1024, MLDSA44-Ed25519, MLDSA65-Ed25519, MLDSA65-ECDSA-P256, MLDSA87-ECDSA-P384, MLDSA87-Ed448.
                    Default: picked by useCase, securityLevel and mode."
                useCase:
                  type: string
                  description: "Picks the algorithm by purpose: email-encryption, file-storage, cloud-storage, backup-archive,
                    key-exchange, authentication, digital-certificate, legal-documents, healthcare-records,
                    government-classified, payment-card, secure-messaging, vpn-tunnel, api-security,
                    database-encryption, config-secrets, session-token, audit-log, financial-transactions,
                    blockchain-transaction, firmware-signing, iot-device."
                securityLevel:
                  type: integer
                  description: "Picks the algorithm by NIST security category. Default: 3."
                  enum:
                    - 1
                    - 3
                    - 5
                mode:
                  type: string
                  description: "Whether a picked algorithm has a classical half. Default: hybrid, but pq-only for a certificate."
                  enum:
                    - hybrid
                    - pq-only
                    - ""
                publicKey:
                  type: string
                  description: Registers the public key (PEM) of an outside party. There is then no private key and no Secret.
                importFrom:
                  type: object
                  description: Takes an existing PKCS#8 private key, as PEM or DER, instead of generating one.
                  required:
                    - name
                  properties:
                    name:
                      type: string
                      description: A Secret in the same namespace.
                    key:
                      type: string
                      description: "The key in that Secret. Default: private_key, else tls.key, else its only key."
                outputSecretName:
                  type: string
                  description: "The Secret to write. Default: the name of this resource."
                deletionPolicy:
                  type: string
                  description: "Whether the Secret stays or goes when this resource is deleted. Default: Retain."
                  enum:
                    - Retain
                    - Delete
                    - ""
                revision:
                  type: integer
                  description: "Raise it to get a new result or to change an input. Name a kept revision to go back to it. A new resource
                    without it takes the current revision of its Secret, if that exists. Default: 1."
                oldestRevision:
                  type: integer
                  description: Deletes the revisions below this one from the Secret, for good. Raising it needs update on the Secret.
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
                publicKey:
                  type: string
                  description: The public key, as PEM.
