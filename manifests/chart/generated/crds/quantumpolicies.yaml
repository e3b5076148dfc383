# Generated from webhook/kinds by `npm run generate`.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: quantumpolicies.qubessec.io
spec:
  group: qubessec.io
  scope: Cluster
  names:
    kind: QuantumPolicy
    plural: quantumpolicies
    singular: quantumpolicy
    shortNames:
      - qp
  versions:
    - name: v1
      served: true
      storage: true
      additionalPrinterColumns:
        - type: string
          name: Mode
          jsonPath: .spec.mode
        - type: integer
          name: Level
          jsonPath: .spec.minSecurityLevel
        - type: string
          name: Compliance
          jsonPath: .spec.compliance
        - type: date
          name: Age
          jsonPath: .metadata.creationTimestamp
      schema:
        openAPIV3Schema:
          type: object
          description: Rules for the keys of resources and Pods, in every namespace or in those that a selector picks.
          properties:
            spec:
              type: object
              description: What is asked for.
              properties:
                namespaceSelector:
                  type: object
                  description: "The namespaces that the policy covers. Default: all."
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
                mode:
                  type: string
                  description: "What breaks a rule is refused, admitted with a warning, or only logged. Default: enforce."
                  enum:
                    - enforce
                    - warn
                    - audit
                    - ""
                minSecurityLevel:
                  type: integer
                  description: The lowest NIST security category of a KEM or a signature algorithm.
                  enum:
                    - 1
                    - 3
                    - 5
                allowedAlgorithms:
                  type: array
                  description: The only KEMs and signature algorithms allowed. If it names a KDF, the only KDFs too.
                  items:
                    type: string
                requireHybrid:
                  type: boolean
                  description: true allows only KEMs and signatures that have a classical half.
                compliance:
                  type: string
                  description: "fips: FIPS 203 to 205, alone or in a hybrid. cnsa2: ML-KEM-1024, ML-DSA-87, SHA-384 and SHA-512 only."
                  enum:
                    - fips
                    - cnsa2
                    - ""
                minKeyLength:
                  type: integer
                  description: The fewest bytes in a derived key or a random number.
                maxCertificateDays:
                  type: integer
                  description: The longest lifetime of a certificate, that of a CA too.
                allowedDNSNames:
                  type: array
                  description: The only DNS names allowed in certificates. *.example.com stands for every name below example.com.
                  items:
                    type: string
                allowCrossNamespace:
                  type: boolean
                  description: false forbids references into other namespaces.
                requireInPodKeys:
                  type: boolean
                  description: true forbids shared secrets and derived keys in Secrets.
