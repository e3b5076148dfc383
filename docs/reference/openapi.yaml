openapi: 3.1.0
info:
  title: qubessec socket API
  version: '1'
  license: { name: Apache-2.0, identifier: Apache-2.0 }
  description: >-
    Served over HTTP/1.1 on the Unix socket $QUBESSEC_DIR/api.sock, to the containers that have the mount. A key's name
    is that of its folder. A route exists only for keys whose annotation grants it. A body is at most 2,097,152 bytes,
    and a field that a route does not know is refused.
servers:
  - url: http://localhost
    description: Any host name will do.
security: []
paths:
  /v1/keys:
    get:
      operationId: keys
      summary: Lists the keys on the socket.
      responses:
        '200':
          description: Every key but certificates.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [keys]
                properties:
                  keys:
                    type: array
                    items:
                      type: object
                      additionalProperties: false
                      required: [name, algorithm, fingerprint, operations]
                      properties:
                        name: { type: string }
                        algorithm: { type: string, examples: [ML-DSA-65] }
                        fingerprint: { type: string, pattern: '^[0-9a-f]{10}$', description: That of the key pair. }
                        operations: { type: array, items: { type: string } }
        default: { $ref: '#/components/responses/Error' }
  /v1/keys/{name}/sign:
    parameters: [{ $ref: '#/components/parameters/Name' }]
    post:
      operationId: sign
      summary: Signs a message with the current revision.
      x-granted-by: [sign]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [message]
              properties:
                message: { $ref: '#/components/schemas/Message' }
                context: { $ref: '#/components/schemas/Context' }
      responses:
        '200':
          description: The signature.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [signature]
                properties:
                  signature: { type: string, contentEncoding: base64 }
        default: { $ref: '#/components/responses/Error' }
  /v1/keys/{name}/verify:
    parameters: [{ $ref: '#/components/parameters/Name' }]
    post:
      operationId: verify
      summary: Verifies a signature.
      x-granted-by: [sign, verify]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [message, signature]
              properties:
                message: { $ref: '#/components/schemas/Message' }
                context: { $ref: '#/components/schemas/Context' }
                signature: { type: string, contentEncoding: base64, description: At most 64 KiB. }
      responses:
        '200':
          description: The verdict. A wrong or malformed signature is not an error, so check `valid`.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [valid]
                properties:
                  valid: { type: boolean }
        default: { $ref: '#/components/responses/Error' }
  /v1/keys/{name}/encrypt:
    parameters: [{ $ref: '#/components/parameters/Name' }]
    post:
      operationId: encrypt
      summary: Encrypts to the key pair with HPKE in base mode.
      x-granted-by: [encapsulate]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [plaintext]
              properties:
                plaintext: { $ref: '#/components/schemas/Message' }
                aead: { $ref: '#/components/schemas/Aead' }
                info: { $ref: '#/components/schemas/Info' }
                aad: { $ref: '#/components/schemas/Aad' }
      responses:
        '200':
          description: The encrypted message.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [ciphertext]
                properties:
                  ciphertext: { $ref: '#/components/schemas/Ciphertext' }
        default: { $ref: '#/components/responses/Error' }
  /v1/keys/{name}/decrypt:
    parameters: [{ $ref: '#/components/parameters/Name' }]
    post:
      operationId: decrypt
      summary: Decrypts with any kept revision. Every message that does not open gives the same `decryption_failed`.
      x-granted-by: [decapsulate]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [ciphertext]
              properties:
                ciphertext: { $ref: '#/components/schemas/Ciphertext' }
                aead: { $ref: '#/components/schemas/Aead' }
                info: { $ref: '#/components/schemas/Info' }
                aad: { $ref: '#/components/schemas/Aad' }
      responses:
        '200':
          description: The message.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [plaintext]
                properties:
                  plaintext: { $ref: '#/components/schemas/Message' }
        default: { $ref: '#/components/responses/Error' }
  /v1/keys/{name}/token:
    parameters: [{ $ref: '#/components/parameters/Name' }]
    post:
      operationId: token
      summary: Issues a JWT. The key must be ML-DSA.
      x-granted-by: [sign]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [audience]
              properties:
                audience: { $ref: '#/components/schemas/Audience' }
                challenge: { $ref: '#/components/schemas/Challenge' }
                expiresIn: { type: integer, minimum: 1, maximum: 86400, default: 1800, description: Seconds. }
      responses:
        '200':
          description: The token.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [token, expiresAt]
                properties:
                  token: { type: string }
                  expiresAt: { type: string, format: date-time }
        default: { $ref: '#/components/responses/Error' }
  /v1/keys/{name}/verify-token:
    parameters: [{ $ref: '#/components/parameters/Name' }]
    post:
      operationId: verify-token
      summary: Checks a JWT's signature, expiry and audience, and its challenge if one is given. The key must be ML-DSA.
      x-granted-by: [sign, verify]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [token, audience]
              properties:
                token: { type: string }
                audience: { $ref: '#/components/schemas/Audience' }
                challenge: { $ref: '#/components/schemas/Challenge' }
      responses:
        '200':
          description: The token is good. Any other is an error with status 422.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [claims]
                properties:
                  claims: { type: object, additionalProperties: true }
        default: { $ref: '#/components/responses/Error' }
  /v1/keys/{name}/jwks.json:
    parameters: [{ $ref: '#/components/parameters/Name' }]
    get:
      operationId: jwks
      summary: Gives the public keys as a JWK Set, with the current one first. The key must be ML-DSA.
      x-granted-by: [sign, verify]
      responses:
        '200':
          description: The same as the file jwks.json.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [keys]
                properties:
                  keys:
                    type: array
                    items:
                      type: object
                      additionalProperties: false
                      required: [kty, alg, kid, pub]
                      properties:
                        kty: { const: AKP }
                        alg: { enum: [ML-DSA-44, ML-DSA-65, ML-DSA-87] }
                        kid: { type: string, description: The key's thumbprint. }
                        pub: { type: string }
        default: { $ref: '#/components/responses/Error' }
components:
  parameters:
    Name: { name: name, in: path, required: true, description: The key's folder., schema: { type: string } }
  schemas:
    Message: { type: string, contentEncoding: base64, description: At most 1 MiB. }
    Ciphertext: { type: string, contentEncoding: base64, description: 'HPKE''s `enc`, then its ciphertext.' }
    Context: { type: string, contentEncoding: base16, description: At most 255 bytes. Falcon takes none. }
    Info: { type: string, contentEncoding: base16, description: At most 1 KiB. }
    Aad: { type: string, contentEncoding: base64, description: Associated data. At most 64 KiB. }
    Aead: { enum: [AES-256-GCM, ChaCha20-Poly1305], default: AES-256-GCM, description: Both sides must choose alike. }
    Audience: { type: string, minLength: 1, maxLength: 1024, description: The claim `aud`. }
    Challenge: { type: string, minLength: 1, maxLength: 1024, description: The claim `nonce`. }
    Error:
      type: object
      additionalProperties: false
      required: [code, message]
      properties:
        message: { type: string, description: 'For people: the cause and the remedy.' }
        code:
          oneOf:
            - { const: invalid_request, x-status: 400, description: The request or its body is malformed. }
            - { const: invalid_context, x-status: 400, description: The algorithm takes no context. }
            - { const: wrong_algorithm, x-status: 400, description: The route needs an ML-DSA key. }
            - { const: unknown_route, x-status: 404, description: There is no such route. }
            - { const: unknown_key, x-status: 404, description: The Pod has no such key. }
            - { const: not_granted, x-status: 404, description: The key's annotation does not grant the route. }
            - { const: method_not_allowed, x-status: 405, description: The header Allow names the method. }
            - { const: body_too_large, x-status: 413, description: The body is over the limit. }
            - { const: decryption_failed, x-status: 422, description: The message does not open. }
            - { const: token_invalid, x-status: 422, description: This is not a JWT that the key signed. }
            - { const: token_expired, x-status: 422, description: The token has expired. }
            - { const: token_wrong_audience, x-status: 422, description: The token is for another audience. }
            - { const: token_wrong_challenge, x-status: 422, description: The token has another challenge or none. }
            - { const: internal_error, x-status: 500, description: The sidecar's log says more. }
            - { const: key_unavailable, x-status: 503, description: The key's Secret cannot be read. }
  responses:
    Error:
      description: The code is stable, and decides the status.
      content:
        application/json:
          schema: { $ref: '#/components/schemas/Error' }
