import { isDeepStrictEqual } from 'node:util';
import { PREFIX } from '../../../shared/api/group.ts';
import { ApiError } from '../../../shared/kubernetes/api-client.ts';
import { describeProblem, describeWarning } from '../../../shared/problems.ts';
import { mutate, validate } from '../../../webhook/admit.ts';

export const REFUSED = 422;

/** The webhooks' match condition for an update. */
function concernsUs(object, oldObject) {
  const ours = (map = {}) => Object.entries(map).filter(([key]) => key.startsWith(PREFIX));
  const view = ({ spec, status, metadata }) => [spec, status, ours(metadata.annotations), ours(metadata.labels)];
  return !oldObject || !isDeepStrictEqual(view(object), view(oldObject));
}

function objectOf({ problems, object }, asked) {
  if (problems.length > 0) throw new ApiError(REFUSED, problems.map(describeProblem).join(' '));
  return object ? JSON.parse(JSON.stringify(object)) : asked;
}

/** The way of a write through the API server: mutation, later steps, validation, and only then the store. */
export class ApiServer {
  #world;

  constructor(world) {
    this.#world = world;
  }

  /**
   * `request.verb` is create, replace or patch, and `request.build` makes the object from the stored one. A patch that
   * meets a conflict goes through all of admission again, as it does in the real server.
   */
  async write(request) {
    const { store, timeline } = this.#world;
    for (;;) {
      await timeline.turn();
      const oldObject = request.verb === 'create' ? undefined : store.get(request.name);
      if (request.verb !== 'create' && !oldObject) throw new ApiError(404, 'It is not found.');
      const asked = request.build(structuredClone(oldObject));
      const changesSpec = !isDeepStrictEqual(asked.spec, oldObject?.spec);
      const cause = { ...request, asked, oldObject, changesSpec, warnings: [] };
      const object = await this.#admit(asked, cause);
      await (request.slow ? timeline.stall() : timeline.turn());
      try {
        return this.#commit(object, cause);
      } catch (error) {
        if (error.status !== 409 || request.verb !== 'patch') throw error;
        // The server gives up on a patch whose object has been deleted and made anew.
        if (store.get(request.name).metadata.uid !== oldObject.metadata.uid) throw error;
      }
    }
  }

  async #admit(asked, cause) {
    let object = asked;
    for (let call = 0; call < (cause.reinvoked ? 2 : 1) && concernsUs(object, cause.oldObject); call++) {
      // The mutating webhook's failure policy is Ignore: with no answer, the object goes on as it is.
      object = objectOf((await this.#call(mutate, object, cause, call)) ?? { problems: [] }, object);
    }
    if (cause.refusedLater) throw new ApiError(403, 'A later admission step refused it.');
    if (!concernsUs(object, cause.oldObject)) return object;
    const verdict = await this.#call(validate, object, cause, 1);
    if (!verdict) throw new ApiError(500, 'The validating webhook did not answer.');
    return objectOf(verdict, object);
  }

  async #call(phase, object, cause, offset) {
    const { replicas, timeline } = this.#world;
    await timeline.turn();
    const alive = replicas.filter(({ isAlive }) => isAlive);
    const replica = alive[((cause.replica ?? 0) + offset) % alive.length];
    const { oldObject, name, by, fieldManager, dryRun = false } = cause;
    const user = { username: by };
    const review = structuredClone({ object, oldObject, namespace: name.namespace, user, dryRun, fieldManager });
    const verdict = await replica?.answer(phase, review, cause);
    cause.warnings.push(...(verdict?.warnings.map(describeWarning) ?? []));
    return verdict;
  }

  #commit(object, cause) {
    const { store } = this.#world;
    if (cause.verb === 'create' && store.get(cause.name)) throw new ApiError(409, 'It already exists.');
    if (cause.dryRun) return;
    if (cause.verb === 'create') store.create(object, cause);
    else store.replace(object, cause);
  }
}
