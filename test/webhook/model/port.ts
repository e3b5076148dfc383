import { ApiError } from '../../../shared/kubernetes/api-client.ts';
import { nameOf } from '../../../shared/kubernetes/objects.ts';
import { WEBHOOK, mayRead, mayUpdateSecrets } from './cast.ts';

/** What can befall one call. Each gets the call's effect, and gives what the caller sees. */
export const FAULTS = {
  'fails before its effect': () => unanswered(),
  'fails after its effect': (effect) => effect().then(unanswered, unanswered),
  'fails, and takes effect later': (effect, { timeline }) => {
    timeline.stall().then(effect).catch(ignoreApiError);
    return unanswered();
  },
  'crashes before its effect': (_effect, _world, replica) => crash(replica),
  'crashes after its effect': (effect, _world, replica) => effect().finally(() => crash(replica)),
  'is sent late': (effect, { timeline }) => timeline.stall().then(effect),
  'is answered late': (effect, { timeline }) => effect().finally(() => timeline.stall()),
};

function unanswered() {
  return Promise.reject(new ApiError(0, 'The API server did not answer.'));
}

function crash(replica) {
  replica.crash();
  return unanswered();
}

function ignoreApiError(error) {
  if (!(error instanceof ApiError)) throw error;
}

function annotated(object, changes, resourceVersion = object.metadata.resourceVersion) {
  const entries = Object.entries({ ...object.metadata.annotations, ...changes }).filter(([, value]) => value !== null);
  return { ...object, metadata: { ...object.metadata, resourceVersion, annotations: Object.fromEntries(entries) } };
}

/** The cluster port of one replica. `cause` is the request on whose behalf it is called. */
export function portOf(world, replica, cause) {
  const { store, timeline } = world;

  async function call(what, effect) {
    await timeline.turn();
    if (!replica.isAlive) return unanswered();
    const fault = world.nextFault();
    const noted = async () => {
      timeline.note(`${replica.id}, for ${cause.label ?? cause.by}: ${what}`);
      return effect();
    };
    if (fault) timeline.note(`${replica.id}: ${what} ${fault}`);
    return (fault ? FAULTS[fault](noted, world, replica) : noted()).finally(() => timeline.turn());
  }

  const port = {
    getResource: (name) => call(`get ${name.kind} ${name.name}`, () => store.get(name)),
    getSecret: (namespace, name) => call(`get Secret ${name}`, () => store.get({ kind: 'Secret', namespace, name })),
    createSecret: (secret) => call(`create Secret ${nameOf(secret).name}`, () => store.create(secret, cause)),
    replaceSecret: (secret) => call(`replace Secret ${nameOf(secret).name}`, () => store.replace(secret, cause)),
    annotate: (name, changes, version) =>
      call(`annotate ${name.name}`, () => {
        const build = (stored) => annotated(stored, changes, version);
        const verb = version === undefined ? 'patch' : 'replace';
        return world.api.write({ verb, name, build, by: WEBHOOK, label: 'a touch', replica: world.randomBytes(1)[0] });
      }),
    allows: ({ username }, access) =>
      call(
        `may ${username} ${access.verb} ${access.kind} ${access.name}`,
        () =>
          access.kind !== 'Secret' ||
          (access.verb === 'get' ? mayRead(username, access, world.scenario) : mayUpdateSecrets(username)),
      ),
  };
  return world.bug.port?.(port, cause, world) ?? port;
}
