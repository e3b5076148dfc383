// All that a cluster test needs, under one import.
export { BUSYBOX_IMAGE, NODE_IMAGE, POSTGRES_IMAGE, REDIS_IMAGE, loadDebianImage } from '../harness/images.ts';
export { AUDIT_LOG, CHART, ROOT, hasLocalNode } from '../harness/places.ts';
export { waitFor } from '../harness/wait.ts';
export { evidence } from '../leaks/evidence.ts';
export * from './api.ts';
export { afterwards } from './cleanup.ts';
export * from './commands.ts';
export * from './mutators.ts';
export * from './namespaces.ts';
export * from './node.ts';
export * from './pods.ts';
export * from './release.ts';
export * from './versions.ts';
