import type { Dependency } from '../../shared/api/status.ts';
import type { PrivateKey } from '../../shared/crypto/key.ts';
import type { Facts } from '../../webhook/secrets/ledger.ts';
import type { OperatorResource } from './operator.ts';

/** One of the operator's resources, in our terms. */
export interface Conversion {
  readonly spec: Readonly<Record<string, unknown>>;
  /** Its result under our entry names. Absent for a kind that has no Secret. */
  readonly entries?: Readonly<Record<string, Uint8Array>>;
  readonly facts: Facts;
  readonly key?: PrivateKey;
}

/** A resource that has been taken over, as a later one refers to it. */
export interface Taken extends Conversion {
  readonly dependency: Dependency;
}

/** What a conversion may ask of the export. Each call but `find` leaves the resource out if the answer is not there. */
export interface Source extends OperatorResource {
  /** An entry of the resource's own Secret. */
  readonly entry: (name: string) => Uint8Array;
  readonly find: (kind: string, field: ReferenceField) => Taken | undefined;
  readonly need: (kind: string, field: ReferenceField) => Taken;
  /** An entry of the Secret that a field names. That Secret then goes into the output too. */
  readonly read: (field: ReferenceField, entry: string) => Uint8Array;
}

export type ReferenceField = Extract<keyof OperatorResource['spec'], `${string}Ref`>;
