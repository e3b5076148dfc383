import { QubessecError } from '../../shared/errors.ts';

/** A file that cannot be read as manifests. It never quotes the file, any part of which may be a Secret's content. */
export class ManifestError extends QubessecError {
  readonly line: number;

  constructor(line: number, message: string) {
    super('invalid_manifest', message);
    this.line = line;
  }
}
