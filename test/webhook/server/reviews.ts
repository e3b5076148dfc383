export function objectOf(kind, more = {}) {
  return { apiVersion: 'v1', kind, metadata: { name: 'thing' }, ...more };
}

/** An AdmissionReview as the API server sends it. */
export function reviewOf(object, request = {}) {
  const userInfo = { username: 'ann', groups: ['system:authenticated'] };
  return {
    kind: 'AdmissionReview',
    apiVersion: 'admission.k8s.io/v1',
    request: { uid: 'uid-1', namespace: 'shop', userInfo, object, oldObject: null, dryRun: false, ...request },
  };
}
