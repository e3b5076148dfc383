/** The value that `share` of the values do not exceed. */
export function quantile(values, share) {
  return values.toSorted((left, right) => left - right)[Math.max(Math.ceil(values.length * share) - 1, 0)];
}

export const median = (values) => quantile(values, 0.5);
export const medianOf = (results, field) => median(results.map((result) => result[field]));

export async function millisecondsOf(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/**
 * Runs each contender once a round, and gives their results under their names. The order turns from round to round, so
 * that neither a machine that drifts nor what the previous contender left running favours one of them.
 */
export async function interleave({ warmUp, rounds }, contenders) {
  const names = Object.keys(contenders);
  const results = Object.fromEntries(names.map((name) => [name, []]));
  for (let round = 0; round < warmUp + rounds; round++) {
    for (const name of round % 2 === 0 ? names : names.toReversed()) {
      const result = await contenders[name]();
      if (round >= warmUp) results[name].push(result);
    }
  }
  return results;
}

/** Keeps each of `clients` calling `work` for `seconds`, one call at a time. */
export async function saturate(clients, seconds, work) {
  const latencies = [];
  const start = performance.now();
  const callUntilEnd = async (client) => {
    while (performance.now() < start + seconds * 1000) latencies.push(await millisecondsOf(() => work(client)));
  };
  await Promise.all(clients.map(callUntilEnd));
  return { latencies, perSecond: (1000 * latencies.length) / (performance.now() - start) };
}

/** The times of `count` calls, one after another. */
export async function latenciesOf(count, work) {
  const latencies = [];
  while (latencies.length < count) latencies.push(await millisecondsOf(work));
  return latencies;
}
