# Generated from the chart by `npm run generate`.
apiVersion: v1
kind: Namespace
metadata:
  name: qubessec-system
  labels:
    pod-security.kubernetes.io/enforce: restricted
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: qubessec
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
  namespace: qubessec-system
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: qubessec
      app.kubernetes.io/component: webhook
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: qubessec-sync
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
  namespace: qubessec-system
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: qubessec
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
  namespace: qubessec-system
---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: quantumcertificates.qubessec.io
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
  annotations:
    argocd.argoproj.io/sync-options: Delete=false,Prune=false
    kustomize.toolkit.fluxcd.io/prune: disabled
spec:
  group: qubessec.io
  names:
    categories:
      - quantum
    kind: QuantumCertificate
    plural: quantumcertificates
    shortNames:
      - qc
    singular: quantumcertificate
  scope: Namespaced
  versions:
    - additionalPrinterColumns:
        - jsonPath: .status.status
          name: Status
          type: string
        - jsonPath: .status.algorithm
          name: Algorithm
          type: string
        - jsonPath: .status.issuer
          name: Issuer
          type: string
        - jsonPath: .status.notAfter
          name: Expires
          type: string
        - jsonPath: .status.fingerprint
          name: Fingerprint
          priority: 1
          type: string
        - jsonPath: .status.secretName
          name: Secret
          priority: 1
          type: string
        - jsonPath: .status.revision
          name: Revision
          priority: 1
          type: integer
        - jsonPath: .status.error
          name: Error
          priority: 1
          type: string
        - jsonPath: .metadata.creationTimestamp
          name: Age
          type: date
      name: v1
      schema:
        openAPIV3Schema:
          description: "An X.509 certificate and its private key: a CA, a leaf that a CA issued, or a self-signed leaf."
          properties:
            spec:
              description: What is asked for.
              properties:
                algorithm:
                  description: "Any signature algorithm, or a KEM for a leaf with a parent. Default: picked by the next three fields."
                  type: string
                certType:
                  description: "server is a leaf for TLS servers and clients. Default: server with parentCARef, else self-signed."
                  enum:
                    - self-signed
                    - ca
                    - server
                    - ""
                  type: string
                commonName:
                  description: "Up to 64 characters. Default: the first alternative name, else the name of this resource."
                  type: string
                country:
                  description: Its country, as two capital letters. Put "NO" in quotes.
                  type: string
                deletionPolicy:
                  description: "Whether the Secret stays or goes when this resource is deleted. Default: Retain."
                  enum:
                    - Retain
                    - Delete
                    - ""
                  type: string
                duration:
                  description: The lifetime, such as 12h, in place of durationDays.
                  type: string
                durationDays:
                  description: "The lifetime. The expiry of the CA caps it. Default: 365."
                  type: integer
                identity:
                  description: Makes this a root that issues Pod identities and nothing else. It cannot be added or removed later.
                  properties:
                    duration:
                      description: "The lifetime of a Pod's certificate, which is renewed at half of it. Default: 24h."
                      type: string
                    namespaceSelector:
                      description: "The namespaces whose Pods get an identity. Default: all."
                      properties:
                        matchExpressions:
                          description: Tests that must all hold.
                          items:
                            properties:
                              key:
                                description: The key of the label.
                                type: string
                              operator:
                                description: How the label is tested.
                                enum:
                                  - In
                                  - NotIn
                                  - Exists
                                  - DoesNotExist
                                  - ""
                                type: string
                              values:
                                description: The values, for In and NotIn.
                                items:
                                  type: string
                                type: array
                            required:
                              - key
                              - operator
                            type: object
                          type: array
                        matchLabels:
                          additionalProperties:
                            type: string
                          description: Labels that must all have these values.
                          type: object
                      type: object
                    trustDomain:
                      description: Identities are named spiffe://TRUST_DOMAIN/ns/NAMESPACE/sa/ACCOUNT.
                      type: string
                  required:
                    - trustDomain
                  type: object
                importFrom:
                  description: Takes an existing CA instead of making one.
                  properties:
                    name:
                      description: A Secret in the same namespace, with tls.crt, tls.key and maybe ca.crt.
                      type: string
                  required:
                    - name
                  type: object
                limits:
                  description: "For a CA: all that it and the CAs below it issue here. A type of name with no list is refused. {namespace}
                    stands for the new certificate's namespace. They change with no new key."
                  properties:
                    dnsNames:
                      description: DNS names. *.example.org allows every subdomain.
                      items:
                        type: string
                      type: array
                    emailAddresses:
                      description: E-mail addresses. *@example.org allows every mailbox there.
                      items:
                        type: string
                      type: array
                    ipAddresses:
                      description: IP addresses, or ranges such as 10.0.0.0/8.
                      items:
                        type: string
                      type: array
                    maxDuration:
                      description: The longest lifetime of a leaf, such as 720h.
                      type: string
                    uris:
                      description: URIs. * stands for one segment of the path, or at the end for all the rest.
                      items:
                        type: string
                      type: array
                    usages:
                      description: "What leaves may be for. Default: anything."
                      items:
                        enum:
                          - serverAuth
                          - clientAuth
                          - codeSigning
                          - emailProtection
                          - timeStamping
                          - OCSPSigning
                          - ""
                        type: string
                      type: array
                  type: object
                locality:
                  description: Its town.
                  type: string
                maxPathLength:
                  description: "For a CA: how many levels of CAs may be below it. It goes into the CA's certificate."
                  type: integer
                mode:
                  description: "Whether a picked algorithm has a classical half. Default: hybrid, but pq-only for a certificate."
                  enum:
                    - hybrid
                    - pq-only
                    - ""
                  type: string
                nameConstraints:
                  description: "For a CA: the names that clients accept below it. They go into the CA's certificate."
                  properties:
                    critical:
                      description: "Whether a client that cannot check them must refuse. Default: true."
                      type: boolean
                    excluded:
                      description: Names that are never allowed.
                      properties:
                        dnsDomains:
                          description: Domains, each with its subdomains. With a leading dot, only the subdomains.
                          items:
                            type: string
                          type: array
                        emailAddresses:
                          description: Mailboxes, or the hosts of mailboxes.
                          items:
                            type: string
                          type: array
                        ipRanges:
                          description: Ranges such as 10.0.0.0/8.
                          items:
                            type: string
                          type: array
                        uriDomains:
                          description: The hosts of URIs. With a leading dot, their subdomains.
                          items:
                            type: string
                          type: array
                      type: object
                    permitted:
                      description: The only names allowed, of each type that has a list.
                      properties:
                        dnsDomains:
                          description: Domains, each with its subdomains. With a leading dot, only the subdomains.
                          items:
                            type: string
                          type: array
                        emailAddresses:
                          description: Mailboxes, or the hosts of mailboxes.
                          items:
                            type: string
                          type: array
                        ipRanges:
                          description: Ranges such as 10.0.0.0/8.
                          items:
                            type: string
                          type: array
                        uriDomains:
                          description: The hosts of URIs. With a leading dot, their subdomains.
                          items:
                            type: string
                          type: array
                      type: object
                  type: object
                oldestRevision:
                  description: Deletes the revisions below this one from the Secret, for good. Raising it needs update on the Secret.
                  type: integer
                organization:
                  description: The organization of the subject.
                  type: string
                organizationalUnit:
                  description: Its unit.
                  type: string
                outputSecretName:
                  description: "The Secret to write. Default: the name of this resource."
                  type: string
                parentCARef:
                  description: The QuantumCertificate of type ca that signs this one.
                  properties:
                    name:
                      description: Its name.
                      type: string
                    namespace:
                      description: Its namespace, when that is not the namespace of this resource.
                      type: string
                  required:
                    - name
                  type: object
                revision:
                  description: "Raise it to get a new result or to change an input. Name a kept revision to go back to it. A new resource
                    without it takes the current revision of its Secret, if that exists. Default: 1."
                  type: integer
                secretTemplate:
                  description: Labels and annotations for the Secret. Those of this resource are never copied.
                  properties:
                    annotations:
                      additionalProperties:
                        type: string
                      description: Annotations to set.
                      type: object
                    labels:
                      additionalProperties:
                        type: string
                      description: Labels to set.
                      type: object
                  type: object
                securityLevel:
                  description: "Picks the algorithm by NIST security category. Default: 3."
                  enum:
                    - 1
                    - 3
                    - 5
                  type: integer
                state:
                  description: Its state or province.
                  type: string
                subjectAltNames:
                  description: "DNS names, IP addresses, URIs and e-mail addresses. Default for a leaf: commonName, if a host name."
                  items:
                    type: string
                  type: array
                usages:
                  description: What a leaf is for, in place of TLS.
                  items:
                    enum:
                      - serverAuth
                      - clientAuth
                      - codeSigning
                      - emailProtection
                      - timeStamping
                      - OCSPSigning
                      - ""
                    type: string
                  type: array
                useCase:
                  description: "Picks the algorithm by purpose: email-encryption, file-storage, cloud-storage, backup-archive,
                    key-exchange, authentication, digital-certificate, legal-documents, healthcare-records,
                    government-classified, payment-card, secure-messaging, vpn-tunnel, api-security,
                    database-encryption, config-secrets, session-token, audit-log, financial-transactions,
                    blockchain-transaction, firmware-signing, iot-device."
                  type: string
              type: object
            status:
              description: The result. Only the webhook can set it.
              properties:
                algorithm:
                  description: The standard name of the algorithm in use.
                  type: string
                ancestors:
                  description: "For a CA: those above it, as they were when it was issued."
                  items:
                    properties:
                      limits:
                        description: Its limits, which hold even if it is deleted.
                        properties:
                          dnsNames:
                            description: The DNS names allowed.
                            items:
                              type: string
                            type: array
                          emailAddresses:
                            description: The e-mail addresses allowed.
                            items:
                              type: string
                            type: array
                          ipAddresses:
                            description: The IP ranges allowed.
                            items:
                              type: string
                            type: array
                          maxDuration:
                            description: The longest lifetime allowed.
                            type: string
                          uris:
                            description: The URIs allowed.
                            items:
                              type: string
                            type: array
                          usages:
                            description: The usages allowed.
                            items:
                              type: string
                            type: array
                        type: object
                      name:
                        description: Its name.
                        type: string
                      namespace:
                        description: Its namespace.
                        type: string
                      secretName:
                        description: Its Secret.
                        type: string
                    required:
                      - namespace
                      - name
                      - secretName
                    type: object
                  type: array
                author:
                  description: The user who asked for the result. Work that happens later is done with their RBAC permissions.
                  type: string
                authorClaims:
                  description: The author's groups and other claims, kept only while work may yet be done with their RBAC permissions.
                  properties:
                    extra:
                      additionalProperties:
                        items:
                          type: string
                        type: array
                      description: What else the authenticator said.
                      type: object
                    groups:
                      description: Their groups.
                      items:
                        type: string
                      type: array
                    uid:
                      description: Their ID.
                      type: string
                  type: object
                certPEM:
                  description: The certificate, as base64 of PEM.
                  type: string
                conditions:
                  description: Ready and Stalled, for kubectl wait and GitOps tools.
                  items:
                    properties:
                      lastTransitionTime:
                        description: When the condition last changed.
                        type: string
                      message:
                        description: Why the resource is not ready.
                        type: string
                      reason:
                        description: The same word as status.status.
                        type: string
                      status:
                        description: True or False.
                        type: string
                      type:
                        description: Ready, or Stalled while the resource is Failed.
                        type: string
                    required:
                      - type
                      - status
                      - reason
                      - message
                      - lastTransitionTime
                    type: object
                  type: array
                dependsOn:
                  description: The resources that the result was made from.
                  items:
                    properties:
                      algorithm:
                        description: Its algorithm.
                        type: string
                      field:
                        description: The field that names it.
                        type: string
                      kind:
                        description: Its kind.
                        type: string
                      name:
                        description: Its name.
                        type: string
                      namespace:
                        description: Its namespace.
                        type: string
                      revisionID:
                        description: The revision of it that was used.
                        type: string
                    required:
                      - kind
                      - namespace
                      - name
                      - field
                    type: object
                  type: array
                error:
                  description: Why the resource is Pending or Failed.
                  type: string
                fingerprint:
                  description: Ten hex digits that identify the result, for people to compare.
                  type: string
                issuer:
                  description: The distinguished name of its issuer.
                  type: string
                issuerAlgorithms:
                  description: "For policies: the algorithms above an imported CA, or the classical ones above another certificate."
                  items:
                    type: string
                  type: array
                notAfter:
                  description: The end of its validity.
                  type: string
                notBefore:
                  description: The start of its validity.
                  type: string
                publicKeyPEM:
                  description: Its public key, as base64 of PEM.
                  type: string
                revision:
                  description: The revision that this status describes.
                  type: integer
                revisionID:
                  description: The name of that revision inside the Secret.
                  type: string
                role:
                  description: The one purpose of the key, if it is a sealing key or an identity CA.
                  enum:
                    - sealing
                    - identity
                    - ""
                  type: string
                roots:
                  description: "The roots in ca.crt: that of its own chain, then the previous ones."
                  items:
                    properties:
                      key:
                        description: The fingerprint of the root's key, which a renewal does not change.
                        type: string
                      notAfter:
                        description: The end of its validity.
                        type: string
                    required:
                      - key
                      - notAfter
                    type: object
                  type: array
                secretName:
                  description: The Secret that holds the result.
                  type: string
                serialNumber:
                  description: Its serial number, as hex.
                  type: string
                status:
                  description: Success, Pending or Failed. A verification that has run is Valid or Invalid.
                  enum:
                    - Success
                    - Pending
                    - Failed
                    - Valid
                    - Invalid
                    - ""
                  type: string
                subject:
                  description: The distinguished name of its subject.
                  type: string
                waitingFor:
                  description: What a Pending resource needs.
                  items:
                    properties:
                      kind:
                        description: Its kind.
                        type: string
                      name:
                        description: Its name.
                        type: string
                      namespace:
                        description: Its namespace.
                        type: string
                    required:
                      - kind
                      - namespace
                      - name
                    type: object
                  type: array
              required:
                - status
              type: object
          type: object
      served: true
      storage: true
---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: quantumdecapsulatesecrets.qubessec.io
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
  annotations:
    argocd.argoproj.io/sync-options: Delete=false,Prune=false
    kustomize.toolkit.fluxcd.io/prune: disabled
spec:
  group: qubessec.io
  names:
    categories:
      - quantum
    kind: QuantumDecapsulateSecret
    plural: quantumdecapsulatesecrets
    shortNames:
      - qds
    singular: quantumdecapsulatesecret
  scope: Namespaced
  versions:
    - additionalPrinterColumns:
        - jsonPath: .status.status
          name: Status
          type: string
        - jsonPath: .status.algorithm
          name: Algorithm
          type: string
        - jsonPath: .status.fingerprint
          name: Fingerprint
          type: string
        - jsonPath: .status.secretName
          name: Secret
          type: string
        - jsonPath: .status.revision
          name: Revision
          priority: 1
          type: integer
        - jsonPath: .status.error
          name: Error
          priority: 1
          type: string
        - jsonPath: .metadata.creationTimestamp
          name: Age
          type: date
      name: v1
      schema:
        openAPIV3Schema:
          description: The shared secret that a private key recovers from a ciphertext.
          properties:
            spec:
              description: What is asked for.
              properties:
                algorithm:
                  description: If set, the key pair must have this algorithm.
                  type: string
                ciphertext:
                  description: The ciphertext itself, as hex or base64.
                  type: string
                ciphertextRef:
                  description: The QuantumEncapsulateSecret that holds the ciphertext.
                  properties:
                    name:
                      description: Its name.
                      type: string
                    namespace:
                      description: Its namespace, when that is not the namespace of this resource.
                      type: string
                  required:
                    - name
                  type: object
                deletionPolicy:
                  description: "Whether the Secret stays or goes when this resource is deleted. Default: Retain."
                  enum:
                    - Retain
                    - Delete
                    - ""
                  type: string
                oldestRevision:
                  description: Deletes the revisions below this one from the Secret, for good. Raising it needs update on the Secret.
                  type: integer
                outputSecretName:
                  description: "The Secret to write. Default: the name of this resource."
                  type: string
                privateKeyRef:
                  description: The QuantumKEMKeyPair that the ciphertext was made for.
                  properties:
                    name:
                      description: Its name.
                      type: string
                    namespace:
                      description: Its namespace, when that is not the namespace of this resource.
                      type: string
                  required:
                    - name
                  type: object
                recipient:
                  description: The SHA-256, as hex, of the raw public key that the ciphertext was made for. It picks the revision.
                  type: string
                revision:
                  description: "Raise it to get a new result or to change an input. Name a kept revision to go back to it. A new resource
                    without it takes the current revision of its Secret, if that exists. Default: 1."
                  type: integer
                secretTemplate:
                  description: Labels and annotations for the Secret. Those of this resource are never copied.
                  properties:
                    annotations:
                      additionalProperties:
                        type: string
                      description: Annotations to set.
                      type: object
                    labels:
                      additionalProperties:
                        type: string
                      description: Labels to set.
                      type: object
                  type: object
              required:
                - privateKeyRef
              type: object
            status:
              description: The result. Only the webhook can set it.
              properties:
                algorithm:
                  description: The standard name of the algorithm in use.
                  type: string
                author:
                  description: The user who asked for the result. Work that happens later is done with their RBAC permissions.
                  type: string
                authorClaims:
                  description: The author's groups and other claims, kept only while work may yet be done with their RBAC permissions.
                  properties:
                    extra:
                      additionalProperties:
                        items:
                          type: string
                        type: array
                      description: What else the authenticator said.
                      type: object
                    groups:
                      description: Their groups.
                      items:
                        type: string
                      type: array
                    uid:
                      description: Their ID.
                      type: string
                  type: object
                conditions:
                  description: Ready and Stalled, for kubectl wait and GitOps tools.
                  items:
                    properties:
                      lastTransitionTime:
                        description: When the condition last changed.
                        type: string
                      message:
                        description: Why the resource is not ready.
                        type: string
                      reason:
                        description: The same word as status.status.
                        type: string
                      status:
                        description: True or False.
                        type: string
                      type:
                        description: Ready, or Stalled while the resource is Failed.
                        type: string
                    required:
                      - type
                      - status
                      - reason
                      - message
                      - lastTransitionTime
                    type: object
                  type: array
                dependsOn:
                  description: The resources that the result was made from.
                  items:
                    properties:
                      algorithm:
                        description: Its algorithm.
                        type: string
                      field:
                        description: The field that names it.
                        type: string
                      kind:
                        description: Its kind.
                        type: string
                      name:
                        description: Its name.
                        type: string
                      namespace:
                        description: Its namespace.
                        type: string
                      revisionID:
                        description: The revision of it that was used.
                        type: string
                    required:
                      - kind
                      - namespace
                      - name
                      - field
                    type: object
                  type: array
                error:
                  description: Why the resource is Pending or Failed.
                  type: string
                fingerprint:
                  description: Ten hex digits that identify the result, for people to compare.
                  type: string
                recipient:
                  description: The SHA-256, as hex, of the raw public key that the ciphertext was made for.
                  type: string
                revision:
                  description: The revision that this status describes.
                  type: integer
                revisionID:
                  description: The name of that revision inside the Secret.
                  type: string
                role:
                  description: The one purpose of the key, if it is a sealing key or an identity CA.
                  enum:
                    - sealing
                    - identity
                    - ""
                  type: string
                secretName:
                  description: The Secret that holds the result.
                  type: string
                status:
                  description: Success, Pending or Failed. A verification that has run is Valid or Invalid.
                  enum:
                    - Success
                    - Pending
                    - Failed
                    - Valid
                    - Invalid
                    - ""
                  type: string
                waitingFor:
                  description: What a Pending resource needs.
                  items:
                    properties:
                      kind:
                        description: Its kind.
                        type: string
                      name:
                        description: Its name.
                        type: string
                      namespace:
                        description: Its namespace.
                        type: string
                    required:
                      - kind
                      - namespace
                      - name
                    type: object
                  type: array
              required:
                - status
              type: object
          type: object
      served: true
      storage: true
---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: quantumderivedkeys.qubessec.io
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
  annotations:
    argocd.argoproj.io/sync-options: Delete=false,Prune=false
    kustomize.toolkit.fluxcd.io/prune: disabled
spec:
  group: qubessec.io
  names:
    categories:
      - quantum
    kind: QuantumDerivedKey
    plural: quantumderivedkeys
    shortNames:
      - qdk
    singular: quantumderivedkey
  scope: Namespaced
  versions:
    - additionalPrinterColumns:
        - jsonPath: .status.status
          name: Status
          type: string
        - jsonPath: .status.algorithm
          name: Algorithm
          type: string
        - jsonPath: .status.fingerprint
          name: Fingerprint
          type: string
        - jsonPath: .status.secretName
          name: Secret
          type: string
        - jsonPath: .status.revision
          name: Revision
          priority: 1
          type: integer
        - jsonPath: .status.error
          name: Error
          priority: 1
          type: string
        - jsonPath: .metadata.creationTimestamp
          name: Age
          type: date
      name: v1
      schema:
        openAPIV3Schema:
          description: A symmetric key derived from a shared secret with HKDF.
          properties:
            spec:
              description: What is asked for.
              properties:
                algorithm:
                  description: "One of HKDF-SHA256, HKDF-SHA384, HKDF-SHA512. Default: HKDF-SHA256."
                  type: string
                deletionPolicy:
                  description: "Whether the Secret stays or goes when this resource is deleted. Default: Retain."
                  enum:
                    - Retain
                    - Delete
                    - ""
                  type: string
                encoding:
                  description: "The form of the bytes in the Secret. An environment variable needs hex or base64. Default: raw."
                  enum:
                    - raw
                    - hex
                    - base64
                    - jwk
                    - ""
                  type: string
                info:
                  description: "The HKDF context, as hex. Default: empty."
                  type: string
                keyLength:
                  description: "The length of the key in bytes, up to 255 hash lengths. Default: 32."
                  type: integer
                oldestRevision:
                  description: Deletes the revisions below this one from the Secret, for good. Raising it needs update on the Secret.
                  type: integer
                outputSecretName:
                  description: "The Secret to write. Default: the name of this resource."
                  type: string
                revision:
                  description: "Raise it to get a new result or to change an input. Name a kept revision to go back to it. A new resource
                    without it takes the current revision of its Secret, if that exists. Default: 1."
                  type: integer
                salt:
                  description: "The HKDF salt, as hex. Default: empty."
                  type: string
                secretTemplate:
                  description: Labels and annotations for the Secret. Those of this resource are never copied.
                  properties:
                    annotations:
                      additionalProperties:
                        type: string
                      description: Annotations to set.
                      type: object
                    labels:
                      additionalProperties:
                        type: string
                      description: Labels to set.
                      type: object
                  type: object
                sharedSecretRef:
                  description: The QuantumEncapsulateSecret or QuantumDecapsulateSecret that holds the shared secret.
                  properties:
                    kind:
                      description: Needed only when two kinds share the name.
                      enum:
                        - QuantumEncapsulateSecret
                        - QuantumDecapsulateSecret
                        - ""
                      type: string
                    name:
                      description: Its name.
                      type: string
                    namespace:
                      description: Its namespace, when that is not the namespace of this resource.
                      type: string
                  required:
                    - name
                  type: object
              required:
                - sharedSecretRef
              type: object
            status:
              description: The result. Only the webhook can set it.
              properties:
                algorithm:
                  description: The standard name of the algorithm in use.
                  type: string
                author:
                  description: The user who asked for the result. Work that happens later is done with their RBAC permissions.
                  type: string
                authorClaims:
                  description: The author's groups and other claims, kept only while work may yet be done with their RBAC permissions.
                  properties:
                    extra:
                      additionalProperties:
                        items:
                          type: string
                        type: array
                      description: What else the authenticator said.
                      type: object
                    groups:
                      description: Their groups.
                      items:
                        type: string
                      type: array
                    uid:
                      description: Their ID.
                      type: string
                  type: object
                conditions:
                  description: Ready and Stalled, for kubectl wait and GitOps tools.
                  items:
                    properties:
                      lastTransitionTime:
                        description: When the condition last changed.
                        type: string
                      message:
                        description: Why the resource is not ready.
                        type: string
                      reason:
                        description: The same word as status.status.
                        type: string
                      status:
                        description: True or False.
                        type: string
                      type:
                        description: Ready, or Stalled while the resource is Failed.
                        type: string
                    required:
                      - type
                      - status
                      - reason
                      - message
                      - lastTransitionTime
                    type: object
                  type: array
                dependsOn:
                  description: The resources that the result was made from.
                  items:
                    properties:
                      algorithm:
                        description: Its algorithm.
                        type: string
                      field:
                        description: The field that names it.
                        type: string
                      kind:
                        description: Its kind.
                        type: string
                      name:
                        description: Its name.
                        type: string
                      namespace:
                        description: Its namespace.
                        type: string
                      revisionID:
                        description: The revision of it that was used.
                        type: string
                    required:
                      - kind
                      - namespace
                      - name
                      - field
                    type: object
                  type: array
                error:
                  description: Why the resource is Pending or Failed.
                  type: string
                fingerprint:
                  description: Ten hex digits that identify the result, for people to compare.
                  type: string
                revision:
                  description: The revision that this status describes.
                  type: integer
                revisionID:
                  description: The name of that revision inside the Secret.
                  type: string
                role:
                  description: The one purpose of the key, if it is a sealing key or an identity CA.
                  enum:
                    - sealing
                    - identity
                    - ""
                  type: string
                secretName:
                  description: The Secret that holds the result.
                  type: string
                status:
                  description: Success, Pending or Failed. A verification that has run is Valid or Invalid.
                  enum:
                    - Success
                    - Pending
                    - Failed
                    - Valid
                    - Invalid
                    - ""
                  type: string
                waitingFor:
                  description: What a Pending resource needs.
                  items:
                    properties:
                      kind:
                        description: Its kind.
                        type: string
                      name:
                        description: Its name.
                        type: string
                      namespace:
                        description: Its namespace.
                        type: string
                    required:
                      - kind
                      - namespace
                      - name
                    type: object
                  type: array
              required:
                - status
              type: object
          type: object
      served: true
      storage: true
---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: quantumencapsulatesecrets.qubessec.io
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
  annotations:
    argocd.argoproj.io/sync-options: Delete=false,Prune=false
    kustomize.toolkit.fluxcd.io/prune: disabled
spec:
  group: qubessec.io
  names:
    categories:
      - quantum
    kind: QuantumEncapsulateSecret
    plural: quantumencapsulatesecrets
    shortNames:
      - qes
    singular: quantumencapsulatesecret
  scope: Namespaced
  versions:
    - additionalPrinterColumns:
        - jsonPath: .status.status
          name: Status
          type: string
        - jsonPath: .status.algorithm
          name: Algorithm
          type: string
        - jsonPath: .status.fingerprint
          name: Fingerprint
          type: string
        - jsonPath: .status.secretName
          name: Secret
          type: string
        - jsonPath: .status.revision
          name: Revision
          priority: 1
          type: integer
        - jsonPath: .status.error
          name: Error
          priority: 1
          type: string
        - jsonPath: .metadata.creationTimestamp
          name: Age
          type: date
      name: v1
      schema:
        openAPIV3Schema:
          description: A new shared secret, and the ciphertext from which the holder of a key pair recovers it.
          properties:
            spec:
              description: What is asked for.
              properties:
                algorithm:
                  description: If set, the key pair must have this algorithm.
                  type: string
                ciphertext:
                  description: Records a ciphertext that was made elsewhere, as hex or base64. There is then no Secret.
                  type: string
                deletionPolicy:
                  description: "Whether the Secret stays or goes when this resource is deleted. Default: Retain."
                  enum:
                    - Retain
                    - Delete
                    - ""
                  type: string
                oldestRevision:
                  description: Deletes the revisions below this one from the Secret, for good. Raising it needs update on the Secret.
                  type: integer
                outputSecretName:
                  description: "The Secret to write. Default: the name of this resource."
                  type: string
                publicKeyRef:
                  description: The QuantumKEMKeyPair to encapsulate to.
                  properties:
                    name:
                      description: Its name.
                      type: string
                    namespace:
                      description: Its namespace, when that is not the namespace of this resource.
                      type: string
                  required:
                    - name
                  type: object
                recipient:
                  description: The SHA-256, as hex, of the raw public key that the ciphertext was made for. It picks the revision.
                  type: string
                revision:
                  description: "Raise it to get a new result or to change an input. Name a kept revision to go back to it. A new resource
                    without it takes the current revision of its Secret, if that exists. Default: 1."
                  type: integer
                secretTemplate:
                  description: Labels and annotations for the Secret. Those of this resource are never copied.
                  properties:
                    annotations:
                      additionalProperties:
                        type: string
                      description: Annotations to set.
                      type: object
                    labels:
                      additionalProperties:
                        type: string
                      description: Labels to set.
                      type: object
                  type: object
              required:
                - publicKeyRef
              type: object
            status:
              description: The result. Only the webhook can set it.
              properties:
                algorithm:
                  description: The standard name of the algorithm in use.
                  type: string
                author:
                  description: The user who asked for the result. Work that happens later is done with their RBAC permissions.
                  type: string
                authorClaims:
                  description: The author's groups and other claims, kept only while work may yet be done with their RBAC permissions.
                  properties:
                    extra:
                      additionalProperties:
                        items:
                          type: string
                        type: array
                      description: What else the authenticator said.
                      type: object
                    groups:
                      description: Their groups.
                      items:
                        type: string
                      type: array
                    uid:
                      description: Their ID.
                      type: string
                  type: object
                ciphertext:
                  description: The ciphertext, as hex.
                  type: string
                conditions:
                  description: Ready and Stalled, for kubectl wait and GitOps tools.
                  items:
                    properties:
                      lastTransitionTime:
                        description: When the condition last changed.
                        type: string
                      message:
                        description: Why the resource is not ready.
                        type: string
                      reason:
                        description: The same word as status.status.
                        type: string
                      status:
                        description: True or False.
                        type: string
                      type:
                        description: Ready, or Stalled while the resource is Failed.
                        type: string
                    required:
                      - type
                      - status
                      - reason
                      - message
                      - lastTransitionTime
                    type: object
                  type: array
                dependsOn:
                  description: The resources that the result was made from.
                  items:
                    properties:
                      algorithm:
                        description: Its algorithm.
                        type: string
                      field:
                        description: The field that names it.
                        type: string
                      kind:
                        description: Its kind.
                        type: string
                      name:
                        description: Its name.
                        type: string
                      namespace:
                        description: Its namespace.
                        type: string
                      revisionID:
                        description: The revision of it that was used.
                        type: string
                    required:
                      - kind
                      - namespace
                      - name
                      - field
                    type: object
                  type: array
                error:
                  description: Why the resource is Pending or Failed.
                  type: string
                fingerprint:
                  description: Ten hex digits that identify the result, for people to compare.
                  type: string
                publisher:
                  description: The Pod that published this ciphertext, as the API server authenticated it.
                  properties:
                    podName:
                      description: Its name.
                      type: string
                    podUID:
                      description: Its UID.
                      type: string
                  required:
                    - podName
                    - podUID
                  type: object
                recipient:
                  description: The SHA-256, as hex, of the raw public key that the ciphertext was made for.
                  type: string
                revision:
                  description: The revision that this status describes.
                  type: integer
                revisionID:
                  description: The name of that revision inside the Secret.
                  type: string
                role:
                  description: The one purpose of the key, if it is a sealing key or an identity CA.
                  enum:
                    - sealing
                    - identity
                    - ""
                  type: string
                secretName:
                  description: The Secret that holds the result.
                  type: string
                status:
                  description: Success, Pending or Failed. A verification that has run is Valid or Invalid.
                  enum:
                    - Success
                    - Pending
                    - Failed
                    - Valid
                    - Invalid
                    - ""
                  type: string
                waitingFor:
                  description: What a Pending resource needs.
                  items:
                    properties:
                      kind:
                        description: Its kind.
                        type: string
                      name:
                        description: Its name.
                        type: string
                      namespace:
                        description: Its namespace.
                        type: string
                    required:
                      - kind
                      - namespace
                      - name
                    type: object
                  type: array
              required:
                - status
              type: object
          type: object
      served: true
      storage: true
---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: quantumkemkeypairs.qubessec.io
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
  annotations:
    argocd.argoproj.io/sync-options: Delete=false,Prune=false
    kustomize.toolkit.fluxcd.io/prune: disabled
spec:
  group: qubessec.io
  names:
    categories:
      - quantum
    kind: QuantumKEMKeyPair
    plural: quantumkemkeypairs
    shortNames:
      - qkkp
    singular: quantumkemkeypair
  scope: Namespaced
  versions:
    - additionalPrinterColumns:
        - jsonPath: .status.status
          name: Status
          type: string
        - jsonPath: .status.algorithm
          name: Algorithm
          type: string
        - jsonPath: .status.fingerprint
          name: Fingerprint
          type: string
        - jsonPath: .status.secretName
          name: Secret
          type: string
        - jsonPath: .status.revision
          name: Revision
          priority: 1
          type: integer
        - jsonPath: .status.error
          name: Error
          priority: 1
          type: string
        - jsonPath: .metadata.creationTimestamp
          name: Age
          type: date
      name: v1
      schema:
        openAPIV3Schema:
          description: A key pair for key encapsulation.
          properties:
            spec:
              description: What is asked for.
              properties:
                algorithm:
                  description: "One of ML-KEM-512, ML-KEM-768, ML-KEM-1024, X-Wing, MLKEM768-P256, MLKEM1024-P384. Default: picked by
                    useCase, securityLevel and mode."
                  type: string
                deletionPolicy:
                  description: "Whether the Secret stays or goes when this resource is deleted. Default: Retain."
                  enum:
                    - Retain
                    - Delete
                    - ""
                  type: string
                importFrom:
                  description: Takes an existing PKCS#8 private key, as PEM or DER, instead of generating one.
                  properties:
                    key:
                      description: "The key in that Secret. Default: private_key, else tls.key, else its only key."
                      type: string
                    name:
                      description: A Secret in the same namespace.
                      type: string
                  required:
                    - name
                  type: object
                mode:
                  description: "Whether a picked algorithm has a classical half. Default: hybrid, but pq-only for a certificate."
                  enum:
                    - hybrid
                    - pq-only
                    - ""
                  type: string
                oldestRevision:
                  description: Deletes the revisions below this one from the Secret, for good. Raising it needs update on the Secret.
                  type: integer
                outputSecretName:
                  description: "The Secret to write. Default: the name of this resource."
                  type: string
                publicKey:
                  description: Registers the public key (PEM) of an outside party. There is then no private key and no Secret.
                  type: string
                revision:
                  description: "Raise it to get a new result or to change an input. Name a kept revision to go back to it. A new resource
                    without it takes the current revision of its Secret, if that exists. Default: 1."
                  type: integer
                sealing:
                  description: Makes a key that opens sealed secrets for every namespace, and does nothing else. It cannot change.
                  type: boolean
                secretTemplate:
                  description: Labels and annotations for the Secret. Those of this resource are never copied.
                  properties:
                    annotations:
                      additionalProperties:
                        type: string
                      description: Annotations to set.
                      type: object
                    labels:
                      additionalProperties:
                        type: string
                      description: Labels to set.
                      type: object
                  type: object
                securityLevel:
                  description: "Picks the algorithm by NIST security category. Default: 3."
                  enum:
                    - 1
                    - 3
                    - 5
                  type: integer
                useCase:
                  description: "Picks the algorithm by purpose: email-encryption, file-storage, cloud-storage, backup-archive,
                    key-exchange, authentication, digital-certificate, legal-documents, healthcare-records,
                    government-classified, payment-card, secure-messaging, vpn-tunnel, api-security,
                    database-encryption, config-secrets, session-token, audit-log, financial-transactions,
                    blockchain-transaction, firmware-signing, iot-device."
                  type: string
              type: object
            status:
              description: The result. Only the webhook can set it.
              properties:
                algorithm:
                  description: The standard name of the algorithm in use.
                  type: string
                author:
                  description: The user who asked for the result. Work that happens later is done with their RBAC permissions.
                  type: string
                authorClaims:
                  description: The author's groups and other claims, kept only while work may yet be done with their RBAC permissions.
                  properties:
                    extra:
                      additionalProperties:
                        items:
                          type: string
                        type: array
                      description: What else the authenticator said.
                      type: object
                    groups:
                      description: Their groups.
                      items:
                        type: string
                      type: array
                    uid:
                      description: Their ID.
                      type: string
                  type: object
                conditions:
                  description: Ready and Stalled, for kubectl wait and GitOps tools.
                  items:
                    properties:
                      lastTransitionTime:
                        description: When the condition last changed.
                        type: string
                      message:
                        description: Why the resource is not ready.
                        type: string
                      reason:
                        description: The same word as status.status.
                        type: string
                      status:
                        description: True or False.
                        type: string
                      type:
                        description: Ready, or Stalled while the resource is Failed.
                        type: string
                    required:
                      - type
                      - status
                      - reason
                      - message
                      - lastTransitionTime
                    type: object
                  type: array
                dependsOn:
                  description: The resources that the result was made from.
                  items:
                    properties:
                      algorithm:
                        description: Its algorithm.
                        type: string
                      field:
                        description: The field that names it.
                        type: string
                      kind:
                        description: Its kind.
                        type: string
                      name:
                        description: Its name.
                        type: string
                      namespace:
                        description: Its namespace.
                        type: string
                      revisionID:
                        description: The revision of it that was used.
                        type: string
                    required:
                      - kind
                      - namespace
                      - name
                      - field
                    type: object
                  type: array
                error:
                  description: Why the resource is Pending or Failed.
                  type: string
                fingerprint:
                  description: Ten hex digits that identify the result, for people to compare.
                  type: string
                publicKey:
                  description: The public key, as PEM.
                  type: string
                revision:
                  description: The revision that this status describes.
                  type: integer
                revisionID:
                  description: The name of that revision inside the Secret.
                  type: string
                role:
                  description: The one purpose of the key, if it is a sealing key or an identity CA.
                  enum:
                    - sealing
                    - identity
                    - ""
                  type: string
                secretName:
                  description: The Secret that holds the result.
                  type: string
                status:
                  description: Success, Pending or Failed. A verification that has run is Valid or Invalid.
                  enum:
                    - Success
                    - Pending
                    - Failed
                    - Valid
                    - Invalid
                    - ""
                  type: string
                waitingFor:
                  description: What a Pending resource needs.
                  items:
                    properties:
                      kind:
                        description: Its kind.
                        type: string
                      name:
                        description: Its name.
                        type: string
                      namespace:
                        description: Its namespace.
                        type: string
                    required:
                      - kind
                      - namespace
                      - name
                    type: object
                  type: array
              required:
                - status
              type: object
          type: object
      served: true
      storage: true
---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: quantumpodrequests.qubessec.io
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
  annotations:
    argocd.argoproj.io/sync-options: Delete=false,Prune=false
    kustomize.toolkit.fluxcd.io/prune: disabled
spec:
  group: qubessec.io
  names:
    kind: QuantumPodRequest
    plural: quantumpodrequests
    singular: quantumpodrequest
  scope: Namespaced
  versions:
    - name: v1
      schema:
        openAPIV3Schema:
          description: A sidecar's request for an identity or sealed values. It works only as a dry run, and is never stored.
          properties:
            spec:
              description: What is asked for.
              properties:
                etag:
                  description: The status.etag of the answer that the Pod already has.
                  type: string
                identity:
                  description: Asks for a certificate for the Pod's service account.
                  properties:
                    caRef:
                      description: A QuantumCertificate that has spec.identity.
                      properties:
                        name:
                          description: Its name.
                          type: string
                        namespace:
                          description: Its namespace, when that is not the namespace of this resource.
                          type: string
                      required:
                        - name
                      type: object
                    dnsNames:
                      description: Names of Services in the Pod's namespace.
                      items:
                        type: string
                      type: array
                  required:
                    - caRef
                  type: object
                publicKey:
                  description: PEM. The key to certify, or a one-time KEM key to encrypt the values to.
                  type: string
                sealedSecret:
                  description: Asks for the values that were sealed for the Pod's service account.
                  properties:
                    name:
                      description: A QuantumSealedSecret in the Pod's namespace.
                      type: string
                  required:
                    - name
                  type: object
                token:
                  description: A token that is bound to the Pod, for the audience qubessec.io/pod-request. The answer leaves it out.
                  type: string
                version:
                  description: "The format of this request: 1."
                  type: integer
              required:
                - version
                - publicKey
              type: object
              x-kubernetes-validations:
                - message: "the mutating webhook of qubessec did not answer. Try again, and if this lasts, run: qubessec check"
                  rule: "!has(self.token)"
            status:
              description: The answer. Only the webhook can set it.
              properties:
                algorithm:
                  description: The algorithm that spec.publicKey must have.
                  type: string
                etag:
                  description: Names this answer, for spec.etag of the next request.
                  type: string
                identity:
                  properties:
                    certificate:
                      description: PEM. The certificate, then any links to earlier roots.
                      type: string
                    expiresInSeconds:
                      description: How long the certificate lasts.
                      type: integer
                    roots:
                      description: PEM. The roots to trust.
                      type: string
                  required:
                    - certificate
                    - roots
                    - expiresInSeconds
                  type: object
                result:
                  description: Only Issued comes with identity or values.
                  enum:
                    - Issued
                    - Unchanged
                    - WrongAlgorithm
                    - ""
                  type: string
                values:
                  items:
                    properties:
                      ciphertext:
                        description: Base64 of an HPKE message to spec.publicKey.
                        type: string
                      key:
                        type: string
                    required:
                      - key
                      - ciphertext
                    type: object
                  type: array
              required:
                - result
                - algorithm
                - etag
              type: object
          type: object
      served: true
      storage: true
---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: quantumpolicies.qubessec.io
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
  annotations:
    argocd.argoproj.io/sync-options: Delete=false,Prune=false
    kustomize.toolkit.fluxcd.io/prune: disabled
spec:
  group: qubessec.io
  names:
    kind: QuantumPolicy
    plural: quantumpolicies
    shortNames:
      - qp
    singular: quantumpolicy
  scope: Cluster
  versions:
    - additionalPrinterColumns:
        - jsonPath: .spec.mode
          name: Mode
          type: string
        - jsonPath: .spec.minSecurityLevel
          name: Level
          type: integer
        - jsonPath: .spec.compliance
          name: Compliance
          type: string
        - jsonPath: .metadata.creationTimestamp
          name: Age
          type: date
      name: v1
      schema:
        openAPIV3Schema:
          description: Rules for the keys of resources and Pods, in every namespace or in those that a selector picks.
          properties:
            spec:
              description: What is asked for.
              properties:
                allowCrossNamespace:
                  description: false forbids references into other namespaces.
                  type: boolean
                allowedAlgorithms:
                  description: The only KEMs and signature algorithms allowed. If it names a KDF, the only KDFs too.
                  items:
                    type: string
                  type: array
                allowedDNSNames:
                  description: The only DNS names allowed in certificates. *.example.com stands for every name below example.com.
                  items:
                    type: string
                  type: array
                compliance:
                  description: "fips: FIPS 203 to 205, alone or in a hybrid. cnsa2: ML-KEM-1024, ML-DSA-87, SHA-384 and SHA-512 only."
                  enum:
                    - fips
                    - cnsa2
                    - ""
                  type: string
                maxCertificateDays:
                  description: The longest lifetime of a certificate, that of a CA too.
                  type: integer
                minKeyLength:
                  description: The fewest bytes in a derived key or a random number.
                  type: integer
                minSecurityLevel:
                  description: The lowest NIST security category of a KEM or a signature algorithm.
                  enum:
                    - 1
                    - 3
                    - 5
                  type: integer
                mode:
                  description: "What breaks a rule is refused, admitted with a warning, or only logged. Default: enforce."
                  enum:
                    - enforce
                    - warn
                    - audit
                    - ""
                  type: string
                namespaceSelector:
                  description: "The namespaces that the policy covers. Default: all."
                  properties:
                    matchExpressions:
                      description: Tests that must all hold.
                      items:
                        properties:
                          key:
                            description: The key of the label.
                            type: string
                          operator:
                            description: How the label is tested.
                            enum:
                              - In
                              - NotIn
                              - Exists
                              - DoesNotExist
                              - ""
                            type: string
                          values:
                            description: The values, for In and NotIn.
                            items:
                              type: string
                            type: array
                        required:
                          - key
                          - operator
                        type: object
                      type: array
                    matchLabels:
                      additionalProperties:
                        type: string
                      description: Labels that must all have these values.
                      type: object
                  type: object
                requireHybrid:
                  description: true allows only KEMs and signatures that have a classical half.
                  type: boolean
                requireInPodKeys:
                  description: true forbids shared secrets and derived keys in Secrets.
                  type: boolean
              type: object
          type: object
      served: true
      storage: true
---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: quantumrandomnumbers.qubessec.io
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
  annotations:
    argocd.argoproj.io/sync-options: Delete=false,Prune=false
    kustomize.toolkit.fluxcd.io/prune: disabled
spec:
  group: qubessec.io
  names:
    categories:
      - quantum
    kind: QuantumRandomNumber
    plural: quantumrandomnumbers
    shortNames:
      - qrn
    singular: quantumrandomnumber
  scope: Namespaced
  versions:
    - additionalPrinterColumns:
        - jsonPath: .status.status
          name: Status
          type: string
        - jsonPath: .status.fingerprint
          name: Fingerprint
          type: string
        - jsonPath: .status.secretName
          name: Secret
          type: string
        - jsonPath: .status.revision
          name: Revision
          priority: 1
          type: integer
        - jsonPath: .status.error
          name: Error
          priority: 1
          type: string
        - jsonPath: .metadata.creationTimestamp
          name: Age
          type: date
      name: v1
      schema:
        openAPIV3Schema:
          description: Bytes from the cryptographic random generator of the operating system. No quantum hardware is involved.
          properties:
            spec:
              description: What is asked for.
              properties:
                bytes:
                  description: "How many bytes. Default: 32."
                  type: integer
                deletionPolicy:
                  description: "Whether the Secret stays or goes when this resource is deleted. Default: Retain."
                  enum:
                    - Retain
                    - Delete
                    - ""
                  type: string
                encoding:
                  description: "The form of the bytes in the Secret. An environment variable needs hex or base64. Default: raw."
                  enum:
                    - raw
                    - hex
                    - base64
                    - jwk
                    - ""
                  type: string
                oldestRevision:
                  description: Deletes the revisions below this one from the Secret, for good. Raising it needs update on the Secret.
                  type: integer
                outputSecretName:
                  description: "The Secret to write. Default: the name of this resource."
                  type: string
                revision:
                  description: "Raise it to get a new result or to change an input. Name a kept revision to go back to it. A new resource
                    without it takes the current revision of its Secret, if that exists. Default: 1."
                  type: integer
                secretTemplate:
                  description: Labels and annotations for the Secret. Those of this resource are never copied.
                  properties:
                    annotations:
                      additionalProperties:
                        type: string
                      description: Annotations to set.
                      type: object
                    labels:
                      additionalProperties:
                        type: string
                      description: Labels to set.
                      type: object
                  type: object
              type: object
            status:
              description: The result. Only the webhook can set it.
              properties:
                algorithm:
                  description: The standard name of the algorithm in use.
                  type: string
                author:
                  description: The user who asked for the result. Work that happens later is done with their RBAC permissions.
                  type: string
                authorClaims:
                  description: The author's groups and other claims, kept only while work may yet be done with their RBAC permissions.
                  properties:
                    extra:
                      additionalProperties:
                        items:
                          type: string
                        type: array
                      description: What else the authenticator said.
                      type: object
                    groups:
                      description: Their groups.
                      items:
                        type: string
                      type: array
                    uid:
                      description: Their ID.
                      type: string
                  type: object
                conditions:
                  description: Ready and Stalled, for kubectl wait and GitOps tools.
                  items:
                    properties:
                      lastTransitionTime:
                        description: When the condition last changed.
                        type: string
                      message:
                        description: Why the resource is not ready.
                        type: string
                      reason:
                        description: The same word as status.status.
                        type: string
                      status:
                        description: True or False.
                        type: string
                      type:
                        description: Ready, or Stalled while the resource is Failed.
                        type: string
                    required:
                      - type
                      - status
                      - reason
                      - message
                      - lastTransitionTime
                    type: object
                  type: array
                dependsOn:
                  description: The resources that the result was made from.
                  items:
                    properties:
                      algorithm:
                        description: Its algorithm.
                        type: string
                      field:
                        description: The field that names it.
                        type: string
                      kind:
                        description: Its kind.
                        type: string
                      name:
                        description: Its name.
                        type: string
                      namespace:
                        description: Its namespace.
                        type: string
                      revisionID:
                        description: The revision of it that was used.
                        type: string
                    required:
                      - kind
                      - namespace
                      - name
                      - field
                    type: object
                  type: array
                error:
                  description: Why the resource is Pending or Failed.
                  type: string
                fingerprint:
                  description: Ten hex digits that identify the result, for people to compare.
                  type: string
                revision:
                  description: The revision that this status describes.
                  type: integer
                revisionID:
                  description: The name of that revision inside the Secret.
                  type: string
                role:
                  description: The one purpose of the key, if it is a sealing key or an identity CA.
                  enum:
                    - sealing
                    - identity
                    - ""
                  type: string
                secretName:
                  description: The Secret that holds the result.
                  type: string
                status:
                  description: Success, Pending or Failed. A verification that has run is Valid or Invalid.
                  enum:
                    - Success
                    - Pending
                    - Failed
                    - Valid
                    - Invalid
                    - ""
                  type: string
                waitingFor:
                  description: What a Pending resource needs.
                  items:
                    properties:
                      kind:
                        description: Its kind.
                        type: string
                      name:
                        description: Its name.
                        type: string
                      namespace:
                        description: Its namespace.
                        type: string
                    required:
                      - kind
                      - namespace
                      - name
                    type: object
                  type: array
              required:
                - status
              type: object
          type: object
      served: true
      storage: true
---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: quantumsealedsecrets.qubessec.io
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
  annotations:
    argocd.argoproj.io/sync-options: Delete=false,Prune=false
    kustomize.toolkit.fluxcd.io/prune: disabled
spec:
  group: qubessec.io
  names:
    categories:
      - quantum
    kind: QuantumSealedSecret
    plural: quantumsealedsecrets
    shortNames:
      - qss
    singular: quantumsealedsecret
  scope: Namespaced
  versions:
    - additionalPrinterColumns:
        - jsonPath: .status.status
          name: Status
          type: string
        - jsonPath: .status.algorithm
          name: Algorithm
          type: string
        - jsonPath: .status.secretName
          name: Secret
          type: string
        - jsonPath: .spec.privateKeyRef.name
          name: Key
          type: string
        - jsonPath: .status.revision
          name: Revision
          priority: 1
          type: integer
        - jsonPath: .status.error
          name: Error
          priority: 1
          type: string
        - jsonPath: .metadata.creationTimestamp
          name: Age
          type: date
      name: v1
      schema:
        openAPIV3Schema:
          description: Encrypted values that are safe to commit. They become a Secret of the same name, or files in a Pod.
          properties:
            spec:
              description: What is asked for.
              properties:
                deletionPolicy:
                  description: "Whether the Secret stays or goes when this resource is deleted. Default: Delete."
                  enum:
                    - Retain
                    - Delete
                    - ""
                  type: string
                encryptedData:
                  additionalProperties:
                    type: string
                  description: Each key of the Secret, with its value as "qubessec seal" prints it.
                  type: object
                privateKeyRef:
                  description: "The QuantumKEMKeyPair, with sealing: true, that the values were sealed for."
                  properties:
                    name:
                      description: Its name.
                      type: string
                    namespace:
                      description: Its namespace, when that is not the namespace of this resource.
                      type: string
                  required:
                    - name
                  type: object
                secretTemplate:
                  description: Labels and annotations for the Secret. Those of this resource are never copied.
                  properties:
                    annotations:
                      additionalProperties:
                        type: string
                      description: Annotations to set.
                      type: object
                    labels:
                      additionalProperties:
                        type: string
                      description: Labels to set.
                      type: object
                  type: object
                serviceAccounts:
                  description: Makes no Secret, and gives the values only to Pods of these accounts. They are sealed for this list.
                  items:
                    type: string
                  type: array
                type:
                  description: "The type of the Secret. It cannot change. Default: Opaque."
                  type: string
              required:
                - privateKeyRef
                - encryptedData
              type: object
            status:
              description: The result. Only the webhook can set it.
              properties:
                algorithm:
                  description: The standard name of the algorithm in use.
                  type: string
                author:
                  description: The user who asked for the result. Work that happens later is done with their RBAC permissions.
                  type: string
                authorClaims:
                  description: The author's groups and other claims, kept only while work may yet be done with their RBAC permissions.
                  properties:
                    extra:
                      additionalProperties:
                        items:
                          type: string
                        type: array
                      description: What else the authenticator said.
                      type: object
                    groups:
                      description: Their groups.
                      items:
                        type: string
                      type: array
                    uid:
                      description: Their ID.
                      type: string
                  type: object
                conditions:
                  description: Ready and Stalled, for kubectl wait and GitOps tools.
                  items:
                    properties:
                      lastTransitionTime:
                        description: When the condition last changed.
                        type: string
                      message:
                        description: Why the resource is not ready.
                        type: string
                      reason:
                        description: The same word as status.status.
                        type: string
                      status:
                        description: True or False.
                        type: string
                      type:
                        description: Ready, or Stalled while the resource is Failed.
                        type: string
                    required:
                      - type
                      - status
                      - reason
                      - message
                      - lastTransitionTime
                    type: object
                  type: array
                dependsOn:
                  description: The resources that the result was made from.
                  items:
                    properties:
                      algorithm:
                        description: Its algorithm.
                        type: string
                      field:
                        description: The field that names it.
                        type: string
                      kind:
                        description: Its kind.
                        type: string
                      name:
                        description: Its name.
                        type: string
                      namespace:
                        description: Its namespace.
                        type: string
                      revisionID:
                        description: The revision of it that was used.
                        type: string
                    required:
                      - kind
                      - namespace
                      - name
                      - field
                    type: object
                  type: array
                error:
                  description: Why the resource is Pending or Failed.
                  type: string
                fingerprint:
                  description: Ten hex digits that identify the result, for people to compare.
                  type: string
                revision:
                  description: The revision that this status describes.
                  type: integer
                revisionID:
                  description: The name of that revision inside the Secret.
                  type: string
                role:
                  description: The one purpose of the key, if it is a sealing key or an identity CA.
                  enum:
                    - sealing
                    - identity
                    - ""
                  type: string
                secretName:
                  description: The Secret that holds the result.
                  type: string
                status:
                  description: Success, Pending or Failed. A verification that has run is Valid or Invalid.
                  enum:
                    - Success
                    - Pending
                    - Failed
                    - Valid
                    - Invalid
                    - ""
                  type: string
                waitingFor:
                  description: What a Pending resource needs.
                  items:
                    properties:
                      kind:
                        description: Its kind.
                        type: string
                      name:
                        description: Its name.
                        type: string
                      namespace:
                        description: Its namespace.
                        type: string
                    required:
                      - kind
                      - namespace
                      - name
                    type: object
                  type: array
              required:
                - status
              type: object
          type: object
      served: true
      storage: true
---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: quantumsignaturekeypairs.qubessec.io
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
  annotations:
    argocd.argoproj.io/sync-options: Delete=false,Prune=false
    kustomize.toolkit.fluxcd.io/prune: disabled
spec:
  group: qubessec.io
  names:
    categories:
      - quantum
    kind: QuantumSignatureKeyPair
    plural: quantumsignaturekeypairs
    shortNames:
      - qskp
    singular: quantumsignaturekeypair
  scope: Namespaced
  versions:
    - additionalPrinterColumns:
        - jsonPath: .status.status
          name: Status
          type: string
        - jsonPath: .status.algorithm
          name: Algorithm
          type: string
        - jsonPath: .status.fingerprint
          name: Fingerprint
          type: string
        - jsonPath: .status.secretName
          name: Secret
          type: string
        - jsonPath: .status.revision
          name: Revision
          priority: 1
          type: integer
        - jsonPath: .status.error
          name: Error
          priority: 1
          type: string
        - jsonPath: .metadata.creationTimestamp
          name: Age
          type: date
      name: v1
      schema:
        openAPIV3Schema:
          description: A key pair for signatures.
          properties:
            spec:
              description: What is asked for.
              properties:
                algorithm:
                  description: "One of ML-DSA-44, ML-DSA-65, ML-DSA-87, SLH-DSA-SHA2-128s, SLH-DSA-SHA2-128f, SLH-DSA-SHA2-192s,
                    SLH-DSA-SHA2-192f, SLH-DSA-SHA2-256s, SLH-DSA-SHA2-256f, SLH-DSA-SHAKE-128s, SLH-DSA-SHAKE-128f,
                    SLH-DSA-SHAKE-192s, SLH-DSA-SHAKE-192f, SLH-DSA-SHAKE-256s, SLH-DSA-SHAKE-256f, Falcon512,
                    Falcon1024, MLDSA44-Ed25519, MLDSA65-Ed25519, MLDSA65-ECDSA-P256, MLDSA87-ECDSA-P384, MLDSA87-Ed448.
                    Default: picked by useCase, securityLevel and mode."
                  type: string
                deletionPolicy:
                  description: "Whether the Secret stays or goes when this resource is deleted. Default: Retain."
                  enum:
                    - Retain
                    - Delete
                    - ""
                  type: string
                importFrom:
                  description: Takes an existing PKCS#8 private key, as PEM or DER, instead of generating one.
                  properties:
                    key:
                      description: "The key in that Secret. Default: private_key, else tls.key, else its only key."
                      type: string
                    name:
                      description: A Secret in the same namespace.
                      type: string
                  required:
                    - name
                  type: object
                mode:
                  description: "Whether a picked algorithm has a classical half. Default: hybrid, but pq-only for a certificate."
                  enum:
                    - hybrid
                    - pq-only
                    - ""
                  type: string
                oldestRevision:
                  description: Deletes the revisions below this one from the Secret, for good. Raising it needs update on the Secret.
                  type: integer
                outputSecretName:
                  description: "The Secret to write. Default: the name of this resource."
                  type: string
                publicKey:
                  description: Registers the public key (PEM) of an outside party. There is then no private key and no Secret.
                  type: string
                revision:
                  description: "Raise it to get a new result or to change an input. Name a kept revision to go back to it. A new resource
                    without it takes the current revision of its Secret, if that exists. Default: 1."
                  type: integer
                secretTemplate:
                  description: Labels and annotations for the Secret. Those of this resource are never copied.
                  properties:
                    annotations:
                      additionalProperties:
                        type: string
                      description: Annotations to set.
                      type: object
                    labels:
                      additionalProperties:
                        type: string
                      description: Labels to set.
                      type: object
                  type: object
                securityLevel:
                  description: "Picks the algorithm by NIST security category. Default: 3."
                  enum:
                    - 1
                    - 3
                    - 5
                  type: integer
                useCase:
                  description: "Picks the algorithm by purpose: email-encryption, file-storage, cloud-storage, backup-archive,
                    key-exchange, authentication, digital-certificate, legal-documents, healthcare-records,
                    government-classified, payment-card, secure-messaging, vpn-tunnel, api-security,
                    database-encryption, config-secrets, session-token, audit-log, financial-transactions,
                    blockchain-transaction, firmware-signing, iot-device."
                  type: string
              type: object
            status:
              description: The result. Only the webhook can set it.
              properties:
                algorithm:
                  description: The standard name of the algorithm in use.
                  type: string
                author:
                  description: The user who asked for the result. Work that happens later is done with their RBAC permissions.
                  type: string
                authorClaims:
                  description: The author's groups and other claims, kept only while work may yet be done with their RBAC permissions.
                  properties:
                    extra:
                      additionalProperties:
                        items:
                          type: string
                        type: array
                      description: What else the authenticator said.
                      type: object
                    groups:
                      description: Their groups.
                      items:
                        type: string
                      type: array
                    uid:
                      description: Their ID.
                      type: string
                  type: object
                conditions:
                  description: Ready and Stalled, for kubectl wait and GitOps tools.
                  items:
                    properties:
                      lastTransitionTime:
                        description: When the condition last changed.
                        type: string
                      message:
                        description: Why the resource is not ready.
                        type: string
                      reason:
                        description: The same word as status.status.
                        type: string
                      status:
                        description: True or False.
                        type: string
                      type:
                        description: Ready, or Stalled while the resource is Failed.
                        type: string
                    required:
                      - type
                      - status
                      - reason
                      - message
                      - lastTransitionTime
                    type: object
                  type: array
                dependsOn:
                  description: The resources that the result was made from.
                  items:
                    properties:
                      algorithm:
                        description: Its algorithm.
                        type: string
                      field:
                        description: The field that names it.
                        type: string
                      kind:
                        description: Its kind.
                        type: string
                      name:
                        description: Its name.
                        type: string
                      namespace:
                        description: Its namespace.
                        type: string
                      revisionID:
                        description: The revision of it that was used.
                        type: string
                    required:
                      - kind
                      - namespace
                      - name
                      - field
                    type: object
                  type: array
                error:
                  description: Why the resource is Pending or Failed.
                  type: string
                fingerprint:
                  description: Ten hex digits that identify the result, for people to compare.
                  type: string
                publicKey:
                  description: The public key, as PEM.
                  type: string
                revision:
                  description: The revision that this status describes.
                  type: integer
                revisionID:
                  description: The name of that revision inside the Secret.
                  type: string
                role:
                  description: The one purpose of the key, if it is a sealing key or an identity CA.
                  enum:
                    - sealing
                    - identity
                    - ""
                  type: string
                secretName:
                  description: The Secret that holds the result.
                  type: string
                status:
                  description: Success, Pending or Failed. A verification that has run is Valid or Invalid.
                  enum:
                    - Success
                    - Pending
                    - Failed
                    - Valid
                    - Invalid
                    - ""
                  type: string
                waitingFor:
                  description: What a Pending resource needs.
                  items:
                    properties:
                      kind:
                        description: Its kind.
                        type: string
                      name:
                        description: Its name.
                        type: string
                      namespace:
                        description: Its namespace.
                        type: string
                    required:
                      - kind
                      - namespace
                      - name
                    type: object
                  type: array
              required:
                - status
              type: object
          type: object
      served: true
      storage: true
---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: quantumsignmessages.qubessec.io
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
  annotations:
    argocd.argoproj.io/sync-options: Delete=false,Prune=false
    kustomize.toolkit.fluxcd.io/prune: disabled
spec:
  group: qubessec.io
  names:
    categories:
      - quantum
    kind: QuantumSignMessage
    plural: quantumsignmessages
    shortNames:
      - qsm
    singular: quantumsignmessage
  scope: Namespaced
  versions:
    - additionalPrinterColumns:
        - jsonPath: .status.status
          name: Status
          type: string
        - jsonPath: .status.algorithm
          name: Algorithm
          type: string
        - jsonPath: .status.fingerprint
          name: Fingerprint
          type: string
        - jsonPath: .status.secretName
          name: Secret
          type: string
        - jsonPath: .status.revision
          name: Revision
          priority: 1
          type: integer
        - jsonPath: .status.error
          name: Error
          priority: 1
          type: string
        - jsonPath: .metadata.creationTimestamp
          name: Age
          type: date
      name: v1
      schema:
        openAPIV3Schema:
          description: A signature over a message that a Secret holds.
          properties:
            spec:
              description: What is asked for.
              properties:
                algorithm:
                  description: If set, the key pair must have this algorithm.
                  type: string
                context:
                  description: "A context string that the signature is bound to, as hex. Default: empty."
                  type: string
                deletionPolicy:
                  description: "Whether the Secret stays or goes when this resource is deleted. Default: Retain."
                  enum:
                    - Retain
                    - Delete
                    - ""
                  type: string
                format:
                  description: "raw is the bare signature. jws is a compact JWS, which needs an ML-DSA key and no context. Default: raw."
                  enum:
                    - raw
                    - jws
                    - ""
                  type: string
                messageKey:
                  description: "The key in that Secret. Default: message, else its only key."
                  type: string
                messageRef:
                  description: The Secret that holds the message.
                  properties:
                    name:
                      description: Its name.
                      type: string
                    namespace:
                      description: Its namespace, when that is not the namespace of this resource.
                      type: string
                  required:
                    - name
                  type: object
                oldestRevision:
                  description: Deletes the revisions below this one from the Secret, for good. Raising it needs update on the Secret.
                  type: integer
                outputSecretName:
                  description: "The Secret to write. Default: the name of this resource."
                  type: string
                privateKeyRef:
                  description: The QuantumSignatureKeyPair to sign with.
                  properties:
                    name:
                      description: Its name.
                      type: string
                    namespace:
                      description: Its namespace, when that is not the namespace of this resource.
                      type: string
                  required:
                    - name
                  type: object
                revision:
                  description: "Raise it to get a new result or to change an input. Name a kept revision to go back to it. A new resource
                    without it takes the current revision of its Secret, if that exists. Default: 1."
                  type: integer
                secretTemplate:
                  description: Labels and annotations for the Secret. Those of this resource are never copied.
                  properties:
                    annotations:
                      additionalProperties:
                        type: string
                      description: Annotations to set.
                      type: object
                    labels:
                      additionalProperties:
                        type: string
                      description: Labels to set.
                      type: object
                  type: object
                signatureKey:
                  description: "The key of the output Secret that gets the signature. Default: signature."
                  type: string
              required:
                - privateKeyRef
                - messageRef
              type: object
            status:
              description: The result. Only the webhook can set it.
              properties:
                algorithm:
                  description: The standard name of the algorithm in use.
                  type: string
                author:
                  description: The user who asked for the result. Work that happens later is done with their RBAC permissions.
                  type: string
                authorClaims:
                  description: The author's groups and other claims, kept only while work may yet be done with their RBAC permissions.
                  properties:
                    extra:
                      additionalProperties:
                        items:
                          type: string
                        type: array
                      description: What else the authenticator said.
                      type: object
                    groups:
                      description: Their groups.
                      items:
                        type: string
                      type: array
                    uid:
                      description: Their ID.
                      type: string
                  type: object
                conditions:
                  description: Ready and Stalled, for kubectl wait and GitOps tools.
                  items:
                    properties:
                      lastTransitionTime:
                        description: When the condition last changed.
                        type: string
                      message:
                        description: Why the resource is not ready.
                        type: string
                      reason:
                        description: The same word as status.status.
                        type: string
                      status:
                        description: True or False.
                        type: string
                      type:
                        description: Ready, or Stalled while the resource is Failed.
                        type: string
                    required:
                      - type
                      - status
                      - reason
                      - message
                      - lastTransitionTime
                    type: object
                  type: array
                dependsOn:
                  description: The resources that the result was made from.
                  items:
                    properties:
                      algorithm:
                        description: Its algorithm.
                        type: string
                      field:
                        description: The field that names it.
                        type: string
                      kind:
                        description: Its kind.
                        type: string
                      name:
                        description: Its name.
                        type: string
                      namespace:
                        description: Its namespace.
                        type: string
                      revisionID:
                        description: The revision of it that was used.
                        type: string
                    required:
                      - kind
                      - namespace
                      - name
                      - field
                    type: object
                  type: array
                error:
                  description: Why the resource is Pending or Failed.
                  type: string
                fingerprint:
                  description: Ten hex digits that identify the result, for people to compare.
                  type: string
                revision:
                  description: The revision that this status describes.
                  type: integer
                revisionID:
                  description: The name of that revision inside the Secret.
                  type: string
                role:
                  description: The one purpose of the key, if it is a sealing key or an identity CA.
                  enum:
                    - sealing
                    - identity
                    - ""
                  type: string
                secretName:
                  description: The Secret that holds the result.
                  type: string
                status:
                  description: Success, Pending or Failed. A verification that has run is Valid or Invalid.
                  enum:
                    - Success
                    - Pending
                    - Failed
                    - Valid
                    - Invalid
                    - ""
                  type: string
                waitingFor:
                  description: What a Pending resource needs.
                  items:
                    properties:
                      kind:
                        description: Its kind.
                        type: string
                      name:
                        description: Its name.
                        type: string
                      namespace:
                        description: Its namespace.
                        type: string
                    required:
                      - kind
                      - namespace
                      - name
                    type: object
                  type: array
              required:
                - status
              type: object
          type: object
      served: true
      storage: true
---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: quantumverifysignatures.qubessec.io
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
  annotations:
    argocd.argoproj.io/sync-options: Delete=false,Prune=false
    kustomize.toolkit.fluxcd.io/prune: disabled
spec:
  group: qubessec.io
  names:
    categories:
      - quantum
    kind: QuantumVerifySignature
    plural: quantumverifysignatures
    shortNames:
      - qvs
    singular: quantumverifysignature
  scope: Namespaced
  versions:
    - additionalPrinterColumns:
        - jsonPath: .status.status
          name: Status
          type: string
        - jsonPath: .status.algorithm
          name: Algorithm
          type: string
        - jsonPath: .spec.publicKeyRef.name
          name: Key
          type: string
        - jsonPath: .status.revision
          name: Revision
          priority: 1
          type: integer
        - jsonPath: .status.error
          name: Error
          priority: 1
          type: string
        - jsonPath: .metadata.creationTimestamp
          name: Age
          type: date
      name: v1
      schema:
        openAPIV3Schema:
          description: "The verdict on a signature: Valid or Invalid. It is reached once for each revision."
          properties:
            spec:
              description: What is asked for.
              properties:
                algorithm:
                  description: If set, the key pair must have this algorithm.
                  type: string
                context:
                  description: "A context string that the signature is bound to, as hex. Default: empty."
                  type: string
                format:
                  description: "raw is the bare signature. jws is a compact JWS, which needs an ML-DSA key and no context. Default: raw."
                  enum:
                    - raw
                    - jws
                    - ""
                  type: string
                messageKey:
                  description: "The key in that Secret. Default: message, else its only key."
                  type: string
                messageRef:
                  description: The Secret that holds the message.
                  properties:
                    name:
                      description: Its name.
                      type: string
                    namespace:
                      description: Its namespace, when that is not the namespace of this resource.
                      type: string
                  required:
                    - name
                  type: object
                publicKeyRef:
                  description: The QuantumSignatureKeyPair to verify with. Its kept revisions count too.
                  properties:
                    name:
                      description: Its name.
                      type: string
                    namespace:
                      description: Its namespace, when that is not the namespace of this resource.
                      type: string
                  required:
                    - name
                  type: object
                revision:
                  description: "Raise it to get a new result or to change an input. Name a kept revision to go back to it. A new resource
                    without it takes the current revision of its Secret, if that exists. Default: 1."
                  type: integer
                signatureKey:
                  description: "The key in that Secret. Default: signature, else its only key."
                  type: string
                signatureRef:
                  description: The Secret that holds the signature.
                  properties:
                    name:
                      description: Its name.
                      type: string
                    namespace:
                      description: Its namespace, when that is not the namespace of this resource.
                      type: string
                  required:
                    - name
                  type: object
              required:
                - publicKeyRef
                - messageRef
                - signatureRef
              type: object
            status:
              description: The result. Only the webhook can set it.
              properties:
                algorithm:
                  description: The standard name of the algorithm in use.
                  type: string
                author:
                  description: The user who asked for the result. Work that happens later is done with their RBAC permissions.
                  type: string
                authorClaims:
                  description: The author's groups and other claims, kept only while work may yet be done with their RBAC permissions.
                  properties:
                    extra:
                      additionalProperties:
                        items:
                          type: string
                        type: array
                      description: What else the authenticator said.
                      type: object
                    groups:
                      description: Their groups.
                      items:
                        type: string
                      type: array
                    uid:
                      description: Their ID.
                      type: string
                  type: object
                conditions:
                  description: Ready and Stalled, for kubectl wait and GitOps tools.
                  items:
                    properties:
                      lastTransitionTime:
                        description: When the condition last changed.
                        type: string
                      message:
                        description: Why the resource is not ready.
                        type: string
                      reason:
                        description: The same word as status.status.
                        type: string
                      status:
                        description: True or False.
                        type: string
                      type:
                        description: Ready, or Stalled while the resource is Failed.
                        type: string
                    required:
                      - type
                      - status
                      - reason
                      - message
                      - lastTransitionTime
                    type: object
                  type: array
                dependsOn:
                  description: The resources that the result was made from.
                  items:
                    properties:
                      algorithm:
                        description: Its algorithm.
                        type: string
                      field:
                        description: The field that names it.
                        type: string
                      kind:
                        description: Its kind.
                        type: string
                      name:
                        description: Its name.
                        type: string
                      namespace:
                        description: Its namespace.
                        type: string
                      revisionID:
                        description: The revision of it that was used.
                        type: string
                    required:
                      - kind
                      - namespace
                      - name
                      - field
                    type: object
                  type: array
                error:
                  description: Why the resource is Pending or Failed.
                  type: string
                fingerprint:
                  description: Ten hex digits that identify the result, for people to compare.
                  type: string
                revision:
                  description: The revision that this status describes.
                  type: integer
                revisionID:
                  description: The name of that revision inside the Secret.
                  type: string
                role:
                  description: The one purpose of the key, if it is a sealing key or an identity CA.
                  enum:
                    - sealing
                    - identity
                    - ""
                  type: string
                secretName:
                  description: The Secret that holds the result.
                  type: string
                status:
                  description: Success, Pending or Failed. A verification that has run is Valid or Invalid.
                  enum:
                    - Success
                    - Pending
                    - Failed
                    - Valid
                    - Invalid
                    - ""
                  type: string
                verified:
                  description: Whether the signature is valid.
                  type: boolean
                waitingFor:
                  description: What a Pending resource needs.
                  items:
                    properties:
                      kind:
                        description: Its kind.
                        type: string
                      name:
                        description: Its name.
                        type: string
                      namespace:
                        description: Its namespace.
                        type: string
                    required:
                      - kind
                      - namespace
                      - name
                    type: object
                  type: array
              required:
                - status
              type: object
          type: object
      served: true
      storage: true
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: qubessec-pod-requester
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
rules:
  - apiGroups:
      - qubessec.io
    resources:
      - quantumpodrequests
    verbs:
      - create
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: qubessec-crypto-officer
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
rules:
  - apiGroups:
      - qubessec.io
    resources:
      - quantumkemkeypairs
      - quantumencapsulatesecrets
      - quantumdecapsulatesecrets
      - quantumderivedkeys
      - quantumsignaturekeypairs
      - quantumsignmessages
      - quantumverifysignatures
      - quantumcertificates
      - quantumrandomnumbers
      - quantumsealedsecrets
    verbs:
      - get
      - list
      - watch
      - create
      - update
      - patch
      - delete
      - deletecollection
  - apiGroups:
      - qubessec.io
    resources:
      - quantumencapsulatesecrets
    verbs:
      - publish
  - apiGroups:
      - qubessec.io
    resources:
      - quantumsignaturekeypairs
      - quantumcertificates
    verbs:
      - get
      - use
  - apiGroups:
      - ""
    resources:
      - namespaces
    verbs:
      - get
      - list
  - apiGroups:
      - qubessec.io
    resources:
      - quantumpolicies
    verbs:
      - get
      - list
      - watch
      - create
      - update
      - patch
      - delete
      - deletecollection
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: qubessec-edit
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
    rbac.authorization.k8s.io/aggregate-to-edit: "true"
    rbac.authorization.k8s.io/aggregate-to-admin: "true"
rules:
  - apiGroups:
      - qubessec.io
    resources:
      - quantumkemkeypairs
      - quantumencapsulatesecrets
      - quantumdecapsulatesecrets
      - quantumderivedkeys
      - quantumsignaturekeypairs
      - quantumsignmessages
      - quantumverifysignatures
      - quantumcertificates
      - quantumrandomnumbers
      - quantumsealedsecrets
    verbs:
      - get
      - list
      - watch
      - create
      - update
      - patch
      - delete
      - deletecollection
  - apiGroups:
      - qubessec.io
    resources:
      - quantumencapsulatesecrets
    verbs:
      - publish
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: qubessec-peer-reader
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
rules:
  - apiGroups:
      - qubessec.io
    resources:
      - quantumencapsulatesecrets
    verbs:
      - get
      - list
      - watch
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: qubessec-public-key-reader
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
rules:
  - apiGroups:
      - qubessec.io
    resources:
      - quantumkemkeypairs
      - quantumsignaturekeypairs
      - quantumencapsulatesecrets
    verbs:
      - get
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: qubessec-publisher
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
rules:
  - apiGroups:
      - qubessec.io
    resources:
      - quantumencapsulatesecrets
    verbs:
      - get
      - create
      - update
      - publish
  - apiGroups:
      - qubessec.io
    resources:
      - quantumkemkeypairs
    verbs:
      - get
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: qubessec-use
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
rules:
  - apiGroups:
      - qubessec.io
    resources:
      - quantumsignaturekeypairs
      - quantumcertificates
    verbs:
      - get
      - use
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: qubessec-user
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
rules:
  - apiGroups:
      - qubessec.io
    resources:
      - quantumkemkeypairs
      - quantumencapsulatesecrets
      - quantumdecapsulatesecrets
      - quantumderivedkeys
      - quantumsignaturekeypairs
      - quantumsignmessages
      - quantumverifysignatures
      - quantumcertificates
      - quantumrandomnumbers
      - quantumsealedsecrets
    verbs:
      - get
      - list
      - watch
      - create
      - update
      - patch
      - delete
      - deletecollection
  - apiGroups:
      - qubessec.io
    resources:
      - quantumencapsulatesecrets
    verbs:
      - publish
  - apiGroups:
      - qubessec.io
    resources:
      - quantumsignaturekeypairs
      - quantumcertificates
    verbs:
      - get
      - use
  - apiGroups:
      - ""
    resources:
      - namespaces
    verbs:
      - get
      - list
  - apiGroups:
      - qubessec.io
    resources:
      - quantumpolicies
    verbs:
      - get
      - list
      - watch
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: qubessec-view
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
    rbac.authorization.k8s.io/aggregate-to-view: "true"
rules:
  - apiGroups:
      - qubessec.io
    resources:
      - quantumkemkeypairs
      - quantumencapsulatesecrets
      - quantumdecapsulatesecrets
      - quantumderivedkeys
      - quantumsignaturekeypairs
      - quantumsignmessages
      - quantumverifysignatures
      - quantumcertificates
      - quantumrandomnumbers
      - quantumsealedsecrets
    verbs:
      - get
      - list
      - watch
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: qubessec-sync
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
rules:
  - apiGroups:
      - qubessec.io
    resources:
      - quantumkemkeypairs
      - quantumencapsulatesecrets
      - quantumdecapsulatesecrets
      - quantumderivedkeys
      - quantumsignaturekeypairs
      - quantumsignmessages
      - quantumverifysignatures
      - quantumcertificates
      - quantumrandomnumbers
      - quantumsealedsecrets
    verbs:
      - get
      - list
      - patch
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: qubessec
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
rules:
  - apiGroups:
      - ""
    resources:
      - secrets
    verbs:
      - get
      - create
      - update
  - apiGroups:
      - qubessec.io
    resources:
      - quantumkemkeypairs
      - quantumencapsulatesecrets
      - quantumdecapsulatesecrets
      - quantumderivedkeys
      - quantumsignaturekeypairs
      - quantumsignmessages
      - quantumverifysignatures
      - quantumcertificates
      - quantumrandomnumbers
      - quantumsealedsecrets
    verbs:
      - get
      - list
      - watch
      - patch
  - apiGroups:
      - qubessec.io
    resources:
      - quantumpolicies
    verbs:
      - get
      - list
      - watch
  - apiGroups:
      - ""
    resources:
      - namespaces
      - limitranges
    verbs:
      - get
      - list
      - watch
  - apiGroups:
      - authorization.k8s.io
    resources:
      - subjectaccessreviews
    verbs:
      - create
  - apiGroups:
      - authentication.k8s.io
    resources:
      - tokenreviews
    verbs:
      - create
  - apiGroups:
      - admissionregistration.k8s.io
    resources:
      - mutatingwebhookconfigurations
      - validatingwebhookconfigurations
    resourceNames:
      - qubessec
    verbs:
      - get
      - list
      - watch
      - patch
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: qubessec-pod-requester
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: qubessec-pod-requester
subjects:
  - apiGroup: rbac.authorization.k8s.io
    kind: Group
    name: system:serviceaccounts
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: qubessec-sync
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: qubessec-sync
subjects:
  - kind: ServiceAccount
    name: qubessec-sync
    namespace: qubessec-system
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: qubessec
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: qubessec
subjects:
  - kind: ServiceAccount
    name: qubessec
    namespace: qubessec-system
---
apiVersion: v1
kind: Service
metadata:
  name: qubessec
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
  namespace: qubessec-system
spec:
  selector:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/component: webhook
  ports:
    - name: https
      port: 443
      targetPort: https
    - name: metrics
      port: 8080
      targetPort: metrics
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: qubessec
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
  namespace: qubessec-system
spec:
  replicas: 2
  revisionHistoryLimit: 3
  strategy:
    type: RollingUpdate
    rollingUpdate:
      maxSurge: 1
      maxUnavailable: 0
  selector:
    matchLabels:
      app.kubernetes.io/name: qubessec
      app.kubernetes.io/component: webhook
  template:
    metadata:
      labels:
        app.kubernetes.io/component: webhook
        app.kubernetes.io/instance: qubessec
        app.kubernetes.io/name: qubessec
        app.kubernetes.io/version: 0.2.0
    spec:
      serviceAccountName: qubessec
      terminationGracePeriodSeconds: 30
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      nodeSelector:
        kubernetes.io/os: linux
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          matchLabelKeys:
            - pod-template-hash
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: qubessec
              app.kubernetes.io/component: webhook
        - topologyKey: topology.kubernetes.io/zone
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          matchLabelKeys:
            - pod-template-hash
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: qubessec
              app.kubernetes.io/component: webhook
      containers:
        - name: webhook
          image: localhost/qubessec-webhook:0.2.0
          imagePullPolicy: IfNotPresent
          terminationMessagePolicy: FallbackToLogsOnError
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop:
                - ALL
          resources:
            limits:
              memory: 512Mi
            requests:
              cpu: 100m
              memory: 192Mi
          env:
            - name: QUBESSEC_NAMESPACE
              valueFrom:
                fieldRef:
                  fieldPath: metadata.namespace
            - name: QUBESSEC_LOG_LEVEL
              value: info
            - name: SIDECAR_IMAGE
              value: localhost/qubessec-sidecar:0.2.0
            - name: QUBESSEC_SIDECAR
              value: '{"clusterDomain":"cluster.local","encoding":"raw","fileMode":"0444","image":"$(SIDECAR_IMAGE)","imagePullPolicy":"IfNotPresent","imagePullSecrets":[],"maxPeers":1000,"mode":"sidecar","mountPath":"/var/run/qubessec","resources":{"limits":{"cpu":"500m","memory":"192Mi"},"requests":{"cpu":"10m","memory":"32Mi"}},"startGate":"probe"}'
          ports:
            - name: https
              containerPort: 8443
            - name: metrics
              containerPort: 8080
          startupProbe:
            httpGet:
              path: /healthz
              port: metrics
            periodSeconds: 1
            timeoutSeconds: 5
            failureThreshold: 120
          readinessProbe:
            httpGet:
              path: /readyz
              port: metrics
            periodSeconds: 2
            timeoutSeconds: 5
          livenessProbe:
            httpGet:
              path: /healthz
              port: metrics
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
---
apiVersion: batch/v1
kind: CronJob
metadata:
  name: qubessec-sync
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
  namespace: qubessec-system
spec:
  schedule: 17 * * * *
  concurrencyPolicy: Forbid
  successfulJobsHistoryLimit: 1
  failedJobsHistoryLimit: 3
  jobTemplate:
    spec:
      backoffLimit: 2
      activeDeadlineSeconds: 1800
      template:
        metadata:
          labels:
            app.kubernetes.io/name: qubessec
            app.kubernetes.io/instance: qubessec
            app.kubernetes.io/version: 0.2.0
            app.kubernetes.io/managed-by: Helm
            app.kubernetes.io/component: sync
        spec:
          serviceAccountName: qubessec-sync
          restartPolicy: Never
          enableServiceLinks: false
          securityContext:
            runAsNonRoot: true
            seccompProfile:
              type: RuntimeDefault
          nodeSelector:
            kubernetes.io/os: linux
          containers:
            - name: sync
              command:
                - node
                - /app/qubessec.js
                - sync
                - --all-namespaces
              image: localhost/qubessec-webhook:0.2.0
              imagePullPolicy: IfNotPresent
              terminationMessagePolicy: FallbackToLogsOnError
              securityContext:
                allowPrivilegeEscalation: false
                readOnlyRootFilesystem: true
                capabilities:
                  drop:
                    - ALL
              resources:
                limits:
                  memory: 512Mi
                requests:
                  cpu: 100m
                  memory: 192Mi
---
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingWebhookConfiguration
metadata:
  name: qubessec
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
webhooks:
  - name: resources.mutate.qubessec.io
    admissionReviewVersions:
      - v1
    clientConfig:
      service:
        name: qubessec
        namespace: qubessec-system
        port: 443
    failurePolicy: Ignore
    reinvocationPolicy: IfNeeded
    sideEffects: NoneOnDryRun
    timeoutSeconds: 30
    rules:
      - apiGroups:
          - qubessec.io
        apiVersions:
          - v1
        resources:
          - quantumkemkeypairs
          - quantumencapsulatesecrets
          - quantumdecapsulatesecrets
          - quantumderivedkeys
          - quantumsignaturekeypairs
          - quantumsignmessages
          - quantumverifysignatures
          - quantumcertificates
          - quantumrandomnumbers
          - quantumsealedsecrets
        operations:
          - CREATE
          - UPDATE
        scope: Namespaced
    matchConditions:
      - name: changes-what-is-ours
        expression: >-
          oldObject == null || object.?spec != oldObject.?spec || object.?status != oldObject.?status ||

          [object, oldObject].exists(either, either.metadata.?annotations.orValue({}).exists(key,
            key.startsWith('qubessec.io/') && object.metadata.?annotations[?key] != oldObject.metadata.?annotations[?key])) ||
          [object, oldObject].exists(either, either.metadata.?labels.orValue({}).exists(key,
            key.startsWith('qubessec.io/') && object.metadata.?labels[?key] != oldObject.metadata.?labels[?key])) ||
          (oldObject.?status.?publisher.hasValue() && object.metadata.?ownerReferences !=
          oldObject.metadata.?ownerReferences &&

          !(request.userInfo.username in ['system:serviceaccount:kube-system:generic-garbage-collector',
          'system:kube-controller-manager'])) ||

          (request.resource.resource == 'quantumencapsulatesecrets' &&

          authorizer.requestResource.check('publish').allowed() && !authorizer.requestResource.check('patch').allowed())
  - name: policies.mutate.qubessec.io
    admissionReviewVersions:
      - v1
    clientConfig:
      service:
        name: qubessec
        namespace: qubessec-system
        port: 443
    failurePolicy: Ignore
    reinvocationPolicy: IfNeeded
    sideEffects: NoneOnDryRun
    timeoutSeconds: 10
    rules:
      - apiGroups:
          - qubessec.io
        apiVersions:
          - v1
        resources:
          - quantumpolicies
        operations:
          - CREATE
          - UPDATE
        scope: Cluster
    matchConditions:
      - name: changes-the-spec
        expression: oldObject == null || object.?spec != oldObject.?spec
  - name: pods.mutate.qubessec.io
    admissionReviewVersions:
      - v1
    clientConfig:
      service:
        name: qubessec
        namespace: qubessec-system
        port: 443
    failurePolicy: Ignore
    reinvocationPolicy: IfNeeded
    sideEffects: NoneOnDryRun
    timeoutSeconds: 10
    rules:
      - apiGroups:
          - ""
        apiVersions:
          - v1
        resources:
          - pods
        operations:
          - CREATE
        scope: Namespaced
    matchConditions:
      - name: asks-for-keys
        expression: |-
          object.?metadata.?annotations.orValue({}).exists(key, key.startsWith('qubessec.io/')) ||
          object.spec.?initContainers.orValue([]).exists(container, container.?name.orValue('') == 'qubessec-sidecar')
  - name: workloads.mutate.qubessec.io
    admissionReviewVersions:
      - v1
    clientConfig:
      service:
        name: qubessec
        namespace: qubessec-system
        port: 443
    failurePolicy: Ignore
    reinvocationPolicy: IfNeeded
    sideEffects: NoneOnDryRun
    timeoutSeconds: 5
    rules:
      - apiGroups:
          - apps
        apiVersions:
          - v1
        resources:
          - daemonsets
          - deployments
          - statefulsets
        operations:
          - CREATE
          - UPDATE
        scope: Namespaced
      - apiGroups:
          - batch
        apiVersions:
          - v1
        resources:
          - cronjobs
          - jobs
        operations:
          - CREATE
          - UPDATE
        scope: Namespaced
    matchConditions:
      - name: asks-for-keys
        expression: >-
          object.?metadata.?annotations.orValue({}).exists(key, key.startsWith('qubessec.io/')) ||

          object.spec.?template.?metadata.?annotations.orValue({}).exists(key, key.startsWith('qubessec.io/')) ||

          object.spec.?jobTemplate.?metadata.?annotations.orValue({}).exists(key, key.startsWith('qubessec.io/')) ||

          object.spec.?jobTemplate.?spec.?template.?metadata.?annotations.orValue({}).exists(key,
          key.startsWith('qubessec.io/'))
  - name: podrequests.mutate.qubessec.io
    admissionReviewVersions:
      - v1
    clientConfig:
      service:
        name: qubessec
        namespace: qubessec-system
        port: 443
    failurePolicy: Ignore
    reinvocationPolicy: IfNeeded
    sideEffects: NoneOnDryRun
    timeoutSeconds: 10
    rules:
      - apiGroups:
          - qubessec.io
        apiVersions:
          - v1
        resources:
          - quantumpodrequests
        operations:
          - CREATE
          - UPDATE
        scope: Namespaced
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingWebhookConfiguration
metadata:
  name: qubessec
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
webhooks:
  - name: resources.validate.qubessec.io
    admissionReviewVersions:
      - v1
    clientConfig:
      service:
        name: qubessec
        namespace: qubessec-system
        port: 443
        path: /validate
    failurePolicy: Fail
    sideEffects: None
    timeoutSeconds: 10
    rules:
      - apiGroups:
          - qubessec.io
        apiVersions:
          - v1
        resources:
          - quantumkemkeypairs
          - quantumencapsulatesecrets
          - quantumdecapsulatesecrets
          - quantumderivedkeys
          - quantumsignaturekeypairs
          - quantumsignmessages
          - quantumverifysignatures
          - quantumcertificates
          - quantumrandomnumbers
          - quantumsealedsecrets
        operations:
          - CREATE
          - UPDATE
        scope: Namespaced
    matchConditions:
      - name: changes-what-is-ours
        expression: >-
          oldObject == null || object.?spec != oldObject.?spec || object.?status != oldObject.?status ||

          [object, oldObject].exists(either, either.metadata.?annotations.orValue({}).exists(key,
            key.startsWith('qubessec.io/') && object.metadata.?annotations[?key] != oldObject.metadata.?annotations[?key])) ||
          [object, oldObject].exists(either, either.metadata.?labels.orValue({}).exists(key,
            key.startsWith('qubessec.io/') && object.metadata.?labels[?key] != oldObject.metadata.?labels[?key])) ||
          (oldObject.?status.?publisher.hasValue() && object.metadata.?ownerReferences !=
          oldObject.metadata.?ownerReferences &&

          !(request.userInfo.username in ['system:serviceaccount:kube-system:generic-garbage-collector',
          'system:kube-controller-manager'])) ||

          (request.resource.resource == 'quantumencapsulatesecrets' &&

          authorizer.requestResource.check('publish').allowed() && !authorizer.requestResource.check('patch').allowed())
  - name: policies.validate.qubessec.io
    admissionReviewVersions:
      - v1
    clientConfig:
      service:
        name: qubessec
        namespace: qubessec-system
        port: 443
        path: /validate
    failurePolicy: Fail
    sideEffects: None
    timeoutSeconds: 10
    rules:
      - apiGroups:
          - qubessec.io
        apiVersions:
          - v1
        resources:
          - quantumpolicies
        operations:
          - CREATE
          - UPDATE
        scope: Cluster
    matchConditions:
      - name: changes-the-spec
        expression: oldObject == null || object.?spec != oldObject.?spec
  - name: pods.validate.qubessec.io
    admissionReviewVersions:
      - v1
    clientConfig:
      service:
        name: qubessec
        namespace: qubessec-system
        port: 443
        path: /validate
    failurePolicy: Fail
    sideEffects: None
    timeoutSeconds: 10
    rules:
      - apiGroups:
          - ""
        apiVersions:
          - v1
        resources:
          - pods
        operations:
          - CREATE
        scope: Namespaced
    matchConditions:
      - name: asks-for-keys
        expression: |-
          object.?metadata.?annotations.orValue({}).exists(key, key.startsWith('qubessec.io/')) ||
          object.spec.?initContainers.orValue([]).exists(container, container.?name.orValue('') == 'qubessec-sidecar')
  - name: podrequests.validate.qubessec.io
    admissionReviewVersions:
      - v1
    clientConfig:
      service:
        name: qubessec
        namespace: qubessec-system
        port: 443
        path: /validate
    failurePolicy: Fail
    sideEffects: None
    timeoutSeconds: 10
    rules:
      - apiGroups:
          - qubessec.io
        apiVersions:
          - v1
        resources:
          - quantumpodrequests
        operations:
          - CREATE
          - UPDATE
        scope: Namespaced
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata:
  name: qubessec-limit-resource-updates
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
spec:
  failurePolicy: Fail
  matchConstraints:
    resourceRules:
      - apiGroups:
          - qubessec.io
        apiVersions:
          - "*"
        resources:
          - "*"
        operations:
          - UPDATE
  matchConditions:
    - name: is-the-webhook-or-the-sync-job
      expression: request.userInfo.username in ['system:serviceaccount:qubessec-system:qubessec',
        'system:serviceaccount:qubessec-system:qubessec-sync']
  validations:
    - expression: |-
        object.?spec == oldObject.?spec &&
        object.?metadata.?ownerReferences == oldObject.?metadata.?ownerReferences &&
        object.?metadata.?finalizers == oldObject.?metadata.?finalizers
      reason: Forbidden
      message: The service accounts of qubessec may not change a resource's spec, owners or finalizers.
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata:
  name: qubessec-limit-secret-writes
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
spec:
  failurePolicy: Fail
  matchConstraints:
    resourceRules:
      - apiGroups:
          - ""
        apiVersions:
          - v1
        resources:
          - secrets
        operations:
          - CREATE
          - UPDATE
  matchConditions:
    - name: is-the-webhook
      expression: request.userInfo.username == 'system:serviceaccount:qubessec-system:qubessec'
  variables:
    - name: holdsTheServingCertificate
      expression: request.namespace == 'qubessec-system' && request.name == 'qubessec'
    - name: owner
      expression: object.metadata.?annotations[?'qubessec.io/owner'].orValue('')
  validations:
    - expression: "!(object.type in ['kubernetes.io/service-account-token', 'bootstrap.kubernetes.io/token'])"
      reason: Forbidden
      message: The qubessec webhook may not write a service account token or a bootstrap token.
    - expression: object.metadata.?labels[?'owner'].orValue('') != 'helm' || !object.?data[?'release'].hasValue()
      reason: Forbidden
      message: The qubessec webhook may not write a Helm release.
    - expression: variables.holdsTheServingCertificate || variables.owner != ''
      reason: Forbidden
      message: The qubessec webhook may write only Secrets that have the annotation qubessec.io/owner.
    - expression: |-
        oldObject == null || variables.holdsTheServingCertificate ||
        oldObject.metadata.?annotations[?'qubessec.io/owner'].hasValue() ||
        (oldObject.metadata.?annotations[?'qubessec.io/adopt'].orValue('') == 'true' &&
        variables.owner.startsWith('QuantumSealedSecret/'))
      reason: Forbidden
      message: The qubessec webhook may take over a Secret only for a sealed secret, and only if it has the annotation
        qubessec.io/adopt=true.
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata:
  name: qubessec-limit-webhook-configurations
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
spec:
  failurePolicy: Fail
  matchConstraints:
    resourceRules:
      - apiGroups:
          - admissionregistration.k8s.io
        apiVersions:
          - v1
        resources:
          - mutatingwebhookconfigurations
          - validatingwebhookconfigurations
        operations:
          - UPDATE
  matchConditions:
    - name: is-the-webhook
      expression: request.userInfo.username == 'system:serviceaccount:qubessec-system:qubessec'
  variables:
    - name: webhooks
      expression: dyn(object.?webhooks.orValue([]))
    - name: oldWebhooks
      expression: dyn(oldObject.?webhooks.orValue([]))
    - name: safeFailurePolicy
      expression: "request.resource.resource == 'mutatingwebhookconfigurations' ? 'Ignore' : 'Fail'"
  validations:
    - expression: |-
        size(variables.webhooks) == size(variables.oldWebhooks) &&
        variables.oldWebhooks.all(old, variables.webhooks.exists(new, new.name == old.name &&
        new.?rules == old.?rules &&
        new.?matchConditions == old.?matchConditions &&
        new.?matchPolicy == old.?matchPolicy &&
        new.?namespaceSelector == old.?namespaceSelector &&
        new.?objectSelector == old.?objectSelector &&
        new.?reinvocationPolicy == old.?reinvocationPolicy &&
        new.?sideEffects == old.?sideEffects &&
        new.?timeoutSeconds == old.?timeoutSeconds &&
        new.?admissionReviewVersions == old.?admissionReviewVersions &&
        new.?clientConfig.?url == old.?clientConfig.?url &&
        new.?clientConfig.?service.?namespace == old.?clientConfig.?service.?namespace &&
        new.?clientConfig.?service.?name == old.?clientConfig.?service.?name &&
        new.?clientConfig.?service.?port == old.?clientConfig.?service.?port &&
        (new.failurePolicy == old.failurePolicy || new.failurePolicy == variables.safeFailurePolicy)))
      reason: Forbidden
      message: The qubessec webhook may change only the CA bundle and the path of its webhooks.
    - expression: |-
        object.?metadata.?labels == oldObject.?metadata.?labels &&
        object.?metadata.?annotations == oldObject.?metadata.?annotations &&
        object.?metadata.?ownerReferences == oldObject.?metadata.?ownerReferences &&
        object.?metadata.?finalizers == oldObject.?metadata.?finalizers
      reason: Forbidden
      message: The qubessec webhook may not change the metadata of its webhook configurations.
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata:
  name: qubessec-protect-pods
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
spec:
  failurePolicy: Fail
  matchConstraints:
    resourceRules:
      - apiGroups:
          - ""
        apiVersions:
          - v1
        resources:
          - pods
          - pods/ephemeralcontainers
        operations:
          - UPDATE
  matchConditions:
    - name: has-the-sidecar
      expression: oldObject.spec.?initContainers.orValue([]).exists(container, container.name == 'qubessec-sidecar')
  variables:
    - name: sidecar
      expression: oldObject.spec.initContainers.filter(container, container.name == 'qubessec-sidecar')[0]
    - name: volumes
      expression: variables.sidecar.?volumeMounts.orValue([]).map(mount, mount.name).filter(name, name.startsWith('qubessec-'))
    - name: privateSecrets
      expression: |-
        oldObject.spec.?volumes.orValue([]).filter(volume, volume.name in variables.volumes &&
        has(volume.secret) && !has(volume.secret.items)).map(volume, volume.secret.secretName)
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
      message: An ephemeral container cannot target qubessec-sidecar, which holds private keys. Target the app's container
        instead.
    - expression: |-
        variables.added.all(container, container.?volumeMounts.orValue([]).all(mount,
        !(mount.name in variables.volumes) || (mount.name == 'qubessec-keys' && mount.?readOnly.orValue(false))))
      reason: Forbidden
      message: Of the sidecar's volumes, an ephemeral container can mount only qubessec-keys, with readOnly. Remove the other
        mounts.
    - expression: >-
        variables.added.all(container,

        container.?envFrom.orValue([]).all(source, !(source.?secretRef.?name.orValue('') in variables.privateSecrets))
        &&

        container.?env.orValue([]).all(variable, !(variable.?valueFrom.?secretKeyRef.?name.orValue('') in
        variables.privateSecrets)))
      reason: Forbidden
      message: An ephemeral container cannot take environment variables from a Secret that is for the sidecar alone. Remove
        them.
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata:
  name: qubessec-protect-secrets
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
spec:
  failurePolicy: Fail
  matchConstraints:
    resourceRules:
      - apiGroups:
          - ""
        apiVersions:
          - v1
        resources:
          - secrets
        operations:
          - UPDATE
  matchConditions:
    - name: is-not-the-webhook
      expression: request.userInfo.username != 'system:serviceaccount:qubessec-system:qubessec'
    - name: has-a-ledger
      expression: oldObject.metadata.?annotations[?'qubessec.io/ledger'].orValue('').matches('"serial":[0-9]')
  variables:
    - name: oldLedger
      expression: string(oldObject.metadata.annotations['qubessec.io/ledger'])
    - name: ledger
      expression: string(object.metadata.?annotations[?'qubessec.io/ledger'].orValue(''))
    - name: serials
      expression: "[variables.oldLedger, variables.ledger].map(ledger, int('0' +
        ledger.find('\"serial\":[0-9]{1,17}').find('[0-9]+')))"
    - name: changedKeys
      expression: |-
        oldObject.?data.orValue({}).filter(key, object.?data[?key] != oldObject.?data[?key]) +
        object.?data.orValue({}).filter(key, !oldObject.?data[?key].hasValue())
    - name: listedKeys
      expression: variables.oldLedger.findAll('"entries":[^]]*').join()
    - name: isSealed
      expression: oldObject.metadata.annotations[?'qubessec.io/owner'].orValue('').startsWith('QuantumSealedSecret/')
  validations:
    - expression: variables.ledger != ''
      message: This would remove the annotation qubessec.io/ledger, without which qubessec cannot use the Secret. Keep the
        annotation. To replace the Secret and lose what it holds, delete it first.
    - expression: variables.ledger == variables.oldLedger || variables.serials[1] > variables.serials[0]
      message: This would put the Secret back to an earlier state, as an old backup does, and destroy any key made since.
        Leave it out of what you apply. To use an earlier key, set spec.revision on its resource. To replace the Secret
        and lose what it holds, delete it first.
    - expression: |-
        variables.ledger != variables.oldLedger || !variables.changedKeys.exists(key, variables.isSealed ||
        key.matches('^(revision|staged)-[0-9]+-[0-9a-f]{8}[.]') || variables.listedKeys.contains('"' + key + '"'))
      message: This would change data that qubessec wrote. Change the resource that the annotation qubessec.io/owner names
        instead. To replace the Secret and lose what it holds, delete it first.
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata:
  name: qubessec-refuse-stored-pod-requests
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
spec:
  failurePolicy: Fail
  matchConstraints:
    resourceRules:
      - apiGroups:
          - qubessec.io
        apiVersions:
          - "*"
        resources:
          - quantumpodrequests
        operations:
          - CREATE
  validations:
    - expression: request.dryRun
      reason: Forbidden
      message: A QuantumPodRequest is never stored. Send it as a dry run.
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata:
  name: qubessec-limit-resource-updates
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
spec:
  policyName: qubessec-limit-resource-updates
  validationActions:
    - Deny
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata:
  name: qubessec-limit-secret-writes
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
spec:
  policyName: qubessec-limit-secret-writes
  validationActions:
    - Deny
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata:
  name: qubessec-limit-webhook-configurations
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
spec:
  policyName: qubessec-limit-webhook-configurations
  validationActions:
    - Deny
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata:
  name: qubessec-protect-pods
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
spec:
  policyName: qubessec-protect-pods
  validationActions:
    - Deny
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata:
  name: qubessec-protect-secrets
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
spec:
  policyName: qubessec-protect-secrets
  validationActions:
    - Deny
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata:
  name: qubessec-refuse-stored-pod-requests
  labels:
    app.kubernetes.io/name: qubessec
    app.kubernetes.io/instance: qubessec
    app.kubernetes.io/version: 0.2.0
spec:
  policyName: qubessec-refuse-stored-pod-requests
  validationActions:
    - Deny
