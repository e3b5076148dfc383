import { AsnConvert } from '@peculiar/asn1-schema';
import { Certificate as CertificateStructure, type Extension } from '@peculiar/asn1-x509';

export function parseStructure(der: Uint8Array): CertificateStructure {
  return AsnConvert.parse(der, CertificateStructure);
}

export function serialize(structure: object): Uint8Array<ArrayBuffer> {
  return new Uint8Array(AsnConvert.serialize(structure));
}

export function findExtension<T>(
  { extensions }: { readonly extensions?: readonly Extension[] | undefined },
  oid: string,
  schema: new () => T,
): T | undefined {
  const extension = extensions?.find(({ extnID }) => extnID === oid);
  return extension && AsnConvert.parse(extension.extnValue, schema);
}
