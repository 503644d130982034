import { OperationError } from '../../daemon/support/errors.js';
import { loadScenario } from '../../lab/scenario/load.js';
import type { Scenario } from '../../lab/scenario/scenario.js';
import type { Invitation } from '../../lab/testbed/real-node.js';
import { runTestbed } from '../../lab/testbed/testbed.js';
import type { TestbedResult } from '../../lab/testbed/testbed.js';
import { print, printError, printJson, table, printNote } from '../output.js';
import { STOP_SIGNALS } from '../signals.js';
import { printResult } from '../sim/results.js';
import type { TestbedFlags } from './arguments.js';

export async function host(name: string, flags: TestbedFlags): Promise<void> {
  const scenario = scenarioOf(name, flags);
  const result = await untilSignal((signal) =>
    runTestbed(scenario, {
      folder: flags.dir,
      signal,
      invite: (invitations, waitS) =>
        say(...invitations.flatMap(instructions), `Waiting up to ${waitS} s for them to join.`),
      begun: () => say(`All have joined. Running ${scenario.name} for ${scenario.durationS} s.`),
      warn: (text) => say(`warning: ${text}`),
    }),
  );
  if (flags.json) printJson(result);
  else report(result);
  const missed = result.expectations?.filter(({ met }) => !met) ?? [];
  if (missed.length > 0)
    throw new OperationError(`missed ${missed.map(({ expected }) => expected).join('; ')}`);
}

/** Flags go before the scenario's own choices. */
function scenarioOf(name: string, flags: TestbedFlags): Scenario {
  const { node, expose, host, cable = [], wait, duration, set } = flags;
  const scenario = loadScenario(
    name,
    { ...(duration && { durationS: duration }), ...set },
    printNote,
  );
  const { profile = scenario.profile, seed = scenario.seed } = flags;
  const { nodes: listed = [], waitS } = scenario.testbed ?? {};
  const ids = new Set([...(node ?? listed.map(({ id }) => id)), ...cable.map(({ id }) => id)]);
  const nodes = [...ids].map((id) => {
    const spec = listed.find((one) => one.id === id);
    const cables = cable.filter((one) => one.id === id).map(({ port }) => port);
    const ports = [...(spec?.ports ?? []), ...cables];
    return { ...spec, id, ports, ...(expose && { expose }), ...(host && { host }) };
  });
  return { ...scenario, profile, seed, testbed: { nodes, waitS: wait ?? waitS } };
}

async function untilSignal<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const stop = new AbortController();
  const onSignal = (name: string): void =>
    stop.abort(new OperationError(`stopped by ${name} before the scenario's end`));
  for (const name of STOP_SIGNALS) process.on(name, onSignal);
  try {
    return await work(stop.signal);
  } finally {
    for (const name of STOP_SIGNALS) process.off(name, onSignal);
  }
}

function instructions({ id, config, isBoard, devices }: Invitation): string[] {
  const path = /^[\w./-]+$/.test(config) ? config : `'${config.replaceAll("'", "'\\''")}'`;
  return [
    `Node ${id} is real, with these devices:`,
    ...table(Object.entries(devices)).map((line) => `  ${line}`),
    isBoard
      ? `Copy ${path} to its board, and start it there with: forehop run -c node${id}.yaml`
      : `Start it with: forehop run -c ${path}`,
    '',
  ];
}

function report(result: TestbedResult): void {
  printResult(result);
  for (const { id, packets, drops = {} } of result.realNodes) {
    if (!packets) continue;
    const { sent, delivered, forwarded } = packets;
    const reasons = Object.entries(drops).map(([reason, count]) => `${count} ${reason}`);
    print(
      '',
      `Node ${id} sent ${sent} packets, received ${delivered} and passed on ${forwarded}.`,
      `Of frames and packets it dropped ${reasons.join(', ') || 'nothing'}.`,
    );
  }
}

/** Standard output is kept for the result. */
function say(...lines: readonly string[]): void {
  for (const line of lines) printError(line);
}
