/** The NIST security category for each purpose. What must stay secret or be trusted for decades gets 5. */
export const USE_CASES: Readonly<Record<string, 1 | 3 | 5>> = {
  'email-encryption': 5,
  'file-storage': 5,
  'cloud-storage': 5,
  'backup-archive': 5,
  'key-exchange': 5,
  authentication: 5,
  'digital-certificate': 5,
  'legal-documents': 5,
  'healthcare-records': 5,
  'government-classified': 5,
  'payment-card': 5,

  'secure-messaging': 3,
  'vpn-tunnel': 3,
  'api-security': 3,
  'database-encryption': 3,
  'config-secrets': 3,
  'session-token': 3,
  'audit-log': 3,
  'financial-transactions': 3,
  'blockchain-transaction': 3,
  'firmware-signing': 3,

  'iot-device': 1,
};
