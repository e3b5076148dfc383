# Generated from webhook/kinds by `npm run generate`.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: quantumcertificates.qubessec.io
spec:
  group: qubessec.io
  scope: Namespaced
  names:
    kind: QuantumCertificate
    plural: quantumcertificates
    singular: quantumcertificate
    shortNames:
      - qc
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
          name: Issuer
          jsonPath: .status.issuer
        - type: string
          name: Expires
          jsonPath: .status.notAfter
        - type: string
          name: Fingerprint
          jsonPath: .status.fingerprint
          priority: 1
        - type: string
          name: Secret
          jsonPath: .status.secretName
          priority: 1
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
          description: "An X.509 certificate and its private key: a CA, a leaf that a CA issued, or a self-signed leaf."
          properties:
            spec:
              type: object
              description: What is asked for.
              properties:
                algorithm:
                  type: string
                  description: "Any signature algorithm, or a KEM for a leaf with a parent. Default: picked by the next three fields."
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
                certType:
                  type: string
                  description: "server is a leaf for TLS servers and clients. Default: server with parentCARef, else self-signed."
                  enum:
                    - self-signed
                    - ca
                    - server
                    - ""
                commonName:
                  type: string
                  description: "Up to 64 characters. Default: the first alternative name, else the name of this resource."
                organization:
                  type: string
                  description: The organization of the subject.
                organizationalUnit:
                  type: string
                  description: Its unit.
                country:
                  type: string
                  description: Its country, as two capital letters. Put "NO" in quotes.
                state:
                  type: string
                  description: Its state or province.
                locality:
                  type: string
                  description: Its town.
                subjectAltNames:
                  type: array
                  description: "DNS names, IP addresses, URIs and e-mail addresses. Default for a leaf: commonName, if a host name."
                  items:
                    type: string
                usages:
                  type: array
                  description: What a leaf is for, in place of TLS.
                  items:
                    type: string
                    enum:
                      - serverAuth
                      - clientAuth
                      - codeSigning
                      - emailProtection
                      - timeStamping
                      - OCSPSigning
                      - ""
                durationDays:
                  type: integer
                  description: "The lifetime. The expiry of the CA caps it. Default: 365."
                duration:
                  type: string
                  description: The lifetime, such as 12h, in place of durationDays.
                parentCARef:
                  type: object
                  description: The QuantumCertificate of type ca that signs this one.
                  required:
                    - name
                  properties:
                    name:
                      type: string
                      description: Its name.
                    namespace:
                      type: string
                      description: Its namespace, when that is not the namespace of this resource.
                importFrom:
                  type: object
                  description: Takes an existing CA instead of making one.
                  required:
                    - name
                  properties:
                    name:
                      type: string
                      description: A Secret in the same namespace, with tls.crt, tls.key and maybe ca.crt.
                limits:
                  type: object
                  description: "For a CA: all that it and the CAs below it issue here. A type of name with no list is refused. {namespace}
                    stands for the new certificate's namespace. They change with no new key."
                  properties:
                    dnsNames:
                      type: array
                      description: DNS names. *.example.org allows every subdomain.
                      items:
                        type: string
                    uris:
                      type: array
                      description: URIs. * stands for one segment of the path, or at the end for all the rest.
                      items:
                        type: string
                    ipAddresses:
                      type: array
                      description: IP addresses, or ranges such as 10.0.0.0/8.
                      items:
                        type: string
                    emailAddresses:
                      type: array
                      description: E-mail addresses. *@example.org allows every mailbox there.
                      items:
                        type: string
                    usages:
                      type: array
                      description: "What leaves may be for. Default: anything."
                      items:
                        type: string
                        enum:
                          - serverAuth
                          - clientAuth
                          - codeSigning
                          - emailProtection
                          - timeStamping
                          - OCSPSigning
                          - ""
                    maxDuration:
                      type: string
                      description: The longest lifetime of a leaf, such as 720h.
                nameConstraints:
                  type: object
                  description: "For a CA: the names that clients accept below it. They go into the CA's certificate."
                  properties:
                    critical:
                      type: boolean
                      description: "Whether a client that cannot check them must refuse. Default: true."
                    permitted:
                      type: object
                      description: The only names allowed, of each type that has a list.
                      properties:
                        dnsDomains:
                          type: array
                          description: Domains, each with its subdomains. With a leading dot, only the subdomains.
                          items:
                            type: string
                        ipRanges:
                          type: array
                          description: Ranges such as 10.0.0.0/8.
                          items:
                            type: string
                        emailAddresses:
                          type: array
                          description: Mailboxes, or the hosts of mailboxes.
                          items:
                            type: string
                        uriDomains:
                          type: array
                          description: The hosts of URIs. With a leading dot, their subdomains.
                          items:
                            type: string
                    excluded:
                      type: object
                      description: Names that are never allowed.
                      properties:
                        dnsDomains:
                          type: array
                          description: Domains, each with its subdomains. With a leading dot, only the subdomains.
                          items:
                            type: string
                        ipRanges:
                          type: array
                          description: Ranges such as 10.0.0.0/8.
                          items:
                            type: string
                        emailAddresses:
                          type: array
                          description: Mailboxes, or the hosts of mailboxes.
                          items:
                            type: string
                        uriDomains:
                          type: array
                          description: The hosts of URIs. With a leading dot, their subdomains.
                          items:
                            type: string
                maxPathLength:
                  type: integer
                  description: "For a CA: how many levels of CAs may be below it. It goes into the CA's certificate."
                identity:
                  type: object
                  description: Makes this a root that issues Pod identities and nothing else. It cannot be added or removed later.
                  required:
                    - trustDomain
                  properties:
                    trustDomain:
                      type: string
                      description: Identities are named spiffe://TRUST_DOMAIN/ns/NAMESPACE/sa/ACCOUNT.
                    duration:
                      type: string
                      description: "The lifetime of a Pod's certificate, which is renewed at half of it. Default: 24h."
                    namespaceSelector:
                      type: object
                      description: "The namespaces whose Pods get an identity. Default: all."
                      properties:
                        matchLabels:
                          type: object
                          description: Labels that must all have these values.
                          additionalProperties:
                            type: string
                        matchExpressions:
                          type: array
                          description: Tests that must all hold.
                          items:
                            type: object
                            required:
                              - key
                              - operator
                            properties:
                              key:
                                type: string
                                description: The key of the label.
                              operator:
                                type: string
                                description: How the label is tested.
                                enum:
                                  - In
                                  - NotIn
                                  - Exists
                                  - DoesNotExist
                                  - ""
                              values:
                                type: array
                                description: The values, for In and NotIn.
                                items:
                                  type: string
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
                certPEM:
                  type: string
                  description: The certificate, as base64 of PEM.
                publicKeyPEM:
                  type: string
                  description: Its public key, as base64 of PEM.
                issuer:
                  type: string
                  description: The distinguished name of its issuer.
                subject:
                  type: string
                  description: The distinguished name of its subject.
                notBefore:
                  type: string
                  description: The start of its validity.
                notAfter:
                  type: string
                  description: The end of its validity.
                serialNumber:
                  type: string
                  description: Its serial number, as hex.
                roots:
                  type: array
                  description: "The roots in ca.crt: that of its own chain, then the previous ones."
                  items:
                    type: object
                    required:
                      - key
                      - notAfter
                    properties:
                      key:
                        type: string
                        description: The fingerprint of the root's key, which a renewal does not change.
                      notAfter:
                        type: string
                        description: The end of its validity.
                issuerAlgorithms:
                  type: array
                  description: "For policies: the algorithms above an imported CA, or the classical ones above another certificate."
                  items:
                    type: string
                ancestors:
                  type: array
                  description: "For a CA: those above it, as they were when it was issued."
                  items:
                    type: object
                    required:
                      - namespace
                      - name
                      - secretName
                    properties:
                      namespace:
                        type: string
                        description: Its namespace.
                      name:
                        type: string
                        description: Its name.
                      secretName:
                        type: string
                        description: Its Secret.
                      limits:
                        type: object
                        description: Its limits, which hold even if it is deleted.
                        properties:
                          dnsNames:
                            type: array
                            description: The DNS names allowed.
                            items:
                              type: string
                          uris:
                            type: array
                            description: The URIs allowed.
                            items:
                              type: string
                          ipAddresses:
                            type: array
                            description: The IP ranges allowed.
                            items:
                              type: string
                          emailAddresses:
                            type: array
                            description: The e-mail addresses allowed.
                            items:
                              type: string
                          usages:
                            type: array
                            description: The usages allowed.
                            items:
                              type: string
                          maxDuration:
                            type: string
                            description: The longest lifetime allowed.
