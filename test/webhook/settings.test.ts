import { describe, expect, it } from 'vitest';
import { readSettings } from '../../webhook/settings.ts';

describe('the settings', () => {
  it('have defaults, and take an empty variable for absent', () => {
    expect(readSettings({ QUBESSEC_TLS_DIR: '', QUBESSEC_CLIENT_NAMES: '' })).toMatchObject({
      namespace: 'qubessec-system',
      service: 'qubessec',
      tlsFolder: undefined,
      clientNames: [],
      sidecar: { mountPath: '/var/run/qubessec' },
    });
  });

  it('take a list of client names, but only with a CA', () => {
    const environment = { QUBESSEC_CLIENT_NAMES: 'a, b' };
    expect(readSettings({ ...environment, QUBESSEC_CLIENT_CA_FILE: '/ca.crt' }).clientNames).toEqual(['a', 'b']);
    expect(() => readSettings(environment)).toThrow(/Set QUBESSEC_CLIENT_CA_FILE too/);
  });

  it('are refused with every problem at once', () => {
    const environment = {
      QUBESSEC_SERVICE: 'No/Name',
      QUBESSEC_SIDECAR: '{"mode":"other"}',
      QUBESSEC_LOG_LEVEL: 'loud',
    };
    expect(() => readSettings(environment)).toThrow(
      /3 problems:\n {2}QUBESSEC_SERVICE.*\n {2}QUBESSEC_SIDECAR.mode.*\n {2}QUBESSEC_LOG_LEVEL/,
    );
    expect(() => readSettings({ QUBESSEC_SIDECAR: '{' })).toThrow('QUBESSEC_SIDECAR: It is not JSON.');
  });
});
