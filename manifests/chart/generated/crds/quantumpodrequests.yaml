# Generated from webhook/pod-requests by `npm run generate`.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: quantumpodrequests.qubessec.io
spec:
  group: qubessec.io
  scope: Namespaced
  names:
    kind: QuantumPodRequest
    plural: quantumpodrequests
    singular: quantumpodrequest
  versions:
    - name: v1
      served: true
      storage: true
      schema:
        openAPIV3Schema:
          type: object
          description: A sidecar's request for an identity or sealed values. It works only as a dry run, and is never stored.
          properties:
            spec:
              type: object
              description: What is asked for.
              required:
                - version
                - publicKey
              properties:
                version:
                  type: integer
                  description: "The format of this request: 1."
                token:
                  type: string
                  description: A token that is bound to the Pod, for the audience qubessec.io/pod-request. The answer leaves it out.
                publicKey:
                  type: string
                  description: PEM. The key to certify, or a one-time KEM key to encrypt the values to.
                etag:
                  type: string
                  description: The status.etag of the answer that the Pod already has.
                identity:
                  type: object
                  description: Asks for a certificate for the Pod's service account.
                  required:
                    - caRef
                  properties:
                    caRef:
                      type: object
                      description: A QuantumCertificate that has spec.identity.
                      required:
                        - name
                      properties:
                        name:
                          type: string
                          description: Its name.
                        namespace:
                          type: string
                          description: Its namespace, when that is not the namespace of this resource.
                    dnsNames:
                      type: array
                      description: Names of Services in the Pod's namespace.
                      items:
                        type: string
                sealedSecret:
                  type: object
                  description: Asks for the values that were sealed for the Pod's service account.
                  required:
                    - name
                  properties:
                    name:
                      type: string
                      description: A QuantumSealedSecret in the Pod's namespace.
              x-kubernetes-validations:
                - rule: "!has(self.token)"
                  message: "the mutating webhook of qubessec did not answer. Try again, and if this lasts, run: qubessec check"
            status:
              type: object
              description: The answer. Only the webhook can set it.
              required:
                - result
                - algorithm
                - etag
              properties:
                result:
                  type: string
                  description: Only Issued comes with identity or values.
                  enum:
                    - Issued
                    - Unchanged
                    - WrongAlgorithm
                    - ""
                algorithm:
                  type: string
                  description: The algorithm that spec.publicKey must have.
                etag:
                  type: string
                  description: Names this answer, for spec.etag of the next request.
                identity:
                  type: object
                  required:
                    - certificate
                    - roots
                    - expiresInSeconds
                  properties:
                    certificate:
                      type: string
                      description: PEM. The certificate, then any links to earlier roots.
                    roots:
                      type: string
                      description: PEM. The roots to trust.
                    expiresInSeconds:
                      type: integer
                      description: How long the certificate lasts.
                values:
                  type: array
                  items:
                    type: object
                    required:
                      - key
                      - ciphertext
                    properties:
                      key:
                        type: string
                      ciphertext:
                        type: string
                        description: Base64 of an HPKE message to spec.publicKey.
