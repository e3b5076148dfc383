import { isBuiltin } from 'node:module';

// Importing one of Node's modules into an ES module reads every one of its exports, which loads Web Crypto, file
// streams and more that a program may never use. As CommonJS, each export is loaded when it is first read.
export const lazyBuiltins = {
  name: 'lazy-builtins',
  setup(build) {
    const namespace = 'builtin';
    build.onResolve({ filter: /^node:/ }, ({ path, kind }) =>
      kind === 'import-statement' && isBuiltin(path) ? { path, namespace } : undefined,
    );
    build.onLoad({ filter: /^/, namespace }, ({ path }) => ({
      contents: `module.exports = process.getBuiltinModule(${JSON.stringify(path)});`,
    }));
  },
};
