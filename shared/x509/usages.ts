/** The extended key usages of RFC 5280, by its names. */
export const USAGES = [
  'serverAuth',
  'clientAuth',
  'codeSigning',
  'emailProtection',
  'timeStamping',
  'OCSPSigning',
] as const;

export type Usage = (typeof USAGES)[number];

/** What a leaf is for unless it says otherwise. */
export const TLS_USAGES: readonly Usage[] = ['serverAuth', 'clientAuth'];

export const USAGE_OIDS: Record<Usage, string> = {
  serverAuth: '1.3.6.1.5.5.7.3.1',
  clientAuth: '1.3.6.1.5.5.7.3.2',
  codeSigning: '1.3.6.1.5.5.7.3.3',
  emailProtection: '1.3.6.1.5.5.7.3.4',
  timeStamping: '1.3.6.1.5.5.7.3.8',
  OCSPSigning: '1.3.6.1.5.5.7.3.9',
};
