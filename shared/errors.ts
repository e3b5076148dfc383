/** Programs and logs depend on these, so add new ones and never rename one. */
export type ErrorCode =
  // Algorithms, keys and certificates
  | 'cannot_issue'
  | 'classical_key'
  | 'decryption_failed'
  | 'encrypted_key'
  | 'inconsistent_key'
  | 'invalid_ciphertext'
  | 'invalid_context'
  | 'invalid_key'
  | 'invalid_length'
  | 'malformed_certificate'
  | 'malformed_key'
  | 'malformed_pem'
  | 'operator_key'
  | 'self_test_failed'
  | 'unknown_algorithm'
  | 'unknown_recipient'
  | 'unsupported_format'
  | 'wrong_algorithm'
  | 'wrong_key_type'
  // Any input
  | 'invalid_annotation'
  | 'invalid_name'
  | 'invalid_spec'
  | 'invalid_value'
  | 'too_deep'
  | 'too_large'
  // The API server
  | 'api_error'
  | 'no_api'
  | 'no_cluster'
  | 'no_credentials'
  | 'not_found'
  // The webhook
  | 'already_exists'
  | 'busy'
  | 'deadline'
  | 'invalid_review'
  | 'invalid_serving_certificate'
  | 'invalid_settings'
  | 'namespace_not_listed'
  | 'not_ready'
  // The sidecar
  | 'cannot_listen'
  | 'invalid_plan'
  | 'missing_secret'
  | 'not_published'
  | 'peers_unlisted'
  | 'reload_failed'
  | 'request_failed'
  | 'step_failed'
  | 'unsupported_plan'
  // The sidecar's socket API
  | 'body_too_large'
  | 'internal_error'
  | 'invalid_request'
  | 'key_unavailable'
  | 'method_not_allowed'
  | 'not_granted'
  | 'token_expired'
  | 'token_invalid'
  | 'token_wrong_audience'
  | 'token_wrong_challenge'
  | 'unknown_key'
  | 'unknown_route'
  // The CLI
  | 'bad_kubeconfig'
  | 'damaged_folder'
  | 'file'
  | 'file_exists'
  | 'folder_blocked'
  | 'folder_busy'
  | 'invalid_manifest'
  | 'invalid_secret'
  | 'missing_entry'
  | 'no_manifests'
  | 'not_installed'
  | 'not_migrated'
  | 'not_retired'
  | 'not_rotatable'
  | 'not_rotated'
  | 'several_keys'
  | 'undecryptable'
  | 'unhealthy'
  | 'unsettled'
  | 'usage';

/**
 * A failure that the user can act on. `code` is stable and for programs; the message names the cause and the remedy,
 * and never holds key material, so it is safe to log or to show.
 */
export class QubessecError extends Error {
  override name = 'QubessecError';
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string) {
    super(message);
    this.code = code;
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
