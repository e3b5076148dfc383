import { generateKeyPairSync, sign, verify } from 'node:crypto';
import { coarseCpuMillisecondsOf } from '../support/processes.ts';
import { interleave, latenciesOf, median, medianOf, millisecondsOf } from '../support/rounds.ts';
import { download, newConnection, openEcho, startApp, upload } from '../support/traffic.ts';
import { startSidecarPair, startStunnelPair } from '../support/tunnel-pairs.ts';

const MEBIBYTES_PER_ROUND = 256;
const ROUND_TRIPS_PER_ROUND = 1000;
const CONNECTIONS_PER_ROUND = 25;
const against = 'two stunnels';

const cpuOf = ({ ends }) => coarseCpuMillisecondsOf(...ends);

async function throughput(pair, transfer) {
  const before = cpuOf(pair);
  const milliseconds = await millisecondsOf(() => transfer(pair.port, MEBIBYTES_PER_ROUND));
  return {
    rate: (1000 * MEBIBYTES_PER_ROUND) / milliseconds,
    cpu: (1024 * (cpuOf(pair) - before)) / MEBIBYTES_PER_ROUND,
  };
}

async function roundTrips({ port }) {
  const connection = openEcho(port);
  await connection.roundTrip();
  const latencies = await latenciesOf(ROUND_TRIPS_PER_ROUND, connection.roundTrip);
  await connection.close();
  return 1000 * median(latencies);
}

async function newConnections({ port }) {
  const latencies = [];
  while (latencies.length < CONNECTIONS_PER_ROUND) latencies.push(await newConnection(port));
  return median(latencies);
}

/** Each end signs once, and verifies the other's certificate and signature. */
async function handshakeSignatures() {
  const { privateKey, publicKey } = generateKeyPairSync('ml-dsa-65');
  const message = Buffer.alloc(130);
  function oneEnd() {
    const signature = sign(null, message, privateKey);
    for (let count = 0; count < 2; count++) verify(null, message, publicKey, signature);
  }
  return median(await latenciesOf(500, () => [oneEnd(), oneEnd()]));
}

export async function measure() {
  const appPort = await startApp();
  const sidecars = await startSidecarPair(appPort);
  const stunnels = await startStunnelPair(appPort, sidecars);
  const compare = (rounds, work) => interleave(rounds, { value: () => work(sidecars), floor: () => work(stunnels) });

  async function bulk(direction, transfer) {
    const { value, floor } = await compare({ warmUp: 2, rounds: 31 }, (pair) => throughput(pair, transfer));
    const both = (field) => ({ value: medianOf(value, field), floor: medianOf(floor, field) });
    return [
      { name: `Tunnel, bulk ${direction}`, unit: 'MiB/s', ...both('rate'), against, target: { leastRatio: 1.1 } },
      { name: '… CPU time of both ends for a GiB', unit: 'ms', ...both('cpu') },
    ];
  }

  async function latency(name, unit, mostRatio, work) {
    const { value, floor } = await compare({ warmUp: 10, rounds: 41 }, work);
    return { name, unit, value: median(value), floor: median(floor), against, target: { mostRatio } };
  }

  return [
    ...(await bulk('download', download)),
    ...(await bulk('upload', upload)),
    await latency('Tunnel, round trip of 200 bytes', 'µs', 1.05, roundTrips),
    await latency('Tunnel, new connection', 'ms', 0.9, newConnections),
    { name: '… its ML-DSA-65 signatures alone', unit: 'ms', value: await handshakeSignatures() },
  ];
}
