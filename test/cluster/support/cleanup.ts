const steps = [];

/** Runs `step` after the current test, or after the file if no test is running. Later steps run first. */
export function afterwards(step) {
  steps.push(step);
}

/** Gives a function that runs the steps added from now on. One that fails does not stop the others. */
export function cleanupScope() {
  const start = steps.length;
  return async () => {
    const failures = [];
    while (steps.length > start) await Promise.try(steps.pop()).catch((error) => failures.push(error));
    if (failures.length > 0) throw new AggregateError(failures, 'Cleaning up failed.');
  };
}
