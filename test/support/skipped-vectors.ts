/** The name of the skipped test that stands in for an absent vector set. Its suite has the name of the set. */
export const NEEDS_VECTORS = 'needs the outside vectors';

/** A Vitest reporter that ends a run of vector tests with one line about the sets that it did not run. */
export function skippedVectorsReporter(slowSets = []) {
  return {
    onTestRunEnd(modules) {
      if (!modules.some(({ moduleId }) => moduleId.includes('/crypto/vectors/'))) return;
      const tests = modules.flatMap((module) => [...module.children.allTests()]);
      const absent = new Set(tests.filter(({ name }) => name === NEEDS_VECTORS).map(({ parent }) => parent.name));
      const sentences = [
        `Vector sets skipped because they are absent: ${[...absent].sort().join(', ') || 'none'}.`,
        ...(slowSets.length > 0 ? [`Left to "npm run test:slow": ${slowSets.join(', ')}.`] : []),
        'How to get them: test/shared/crypto/vectors/README.md',
      ];
      console.log(sentences.join(' '));
    },
  };
}
