import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { afterAll, describe, expect, it } from 'vitest';
import { Workspace } from '../../support/processes.js';

const workspace = new Workspace();
afterAll(() => workspace.close());

const inRepository = (path) => fileURLToPath(new URL(`../../../${path}`, import.meta.url));
const sim = (line, ...more) =>
  workspace.forehop('sim', ...line.split(' ').filter(Boolean), ...more);
const MOVEMENT = inRepository('test/reference/waypoint30.movement');

describe('forehop sim', () => {
  it('prints one object for ns-2 files', async () => {
    const flows = inRepository('test/reference/waypoint30-300kbps.flows.csv');
    const line = '--duration 12 --radio wavelan --profile aodv --seed 7 --json --movement';
    const { code, stdout, stderr } = await sim(line, MOVEMENT, '--flows', flows);
    expect([code, stderr]).toEqual([0, '']);
    const result = JSON.parse(stdout);
    expect(result).toMatchObject({
      scenario: 'waypoint30',
      profile: 'aodv',
      seed: 7,
      nodes: 30,
      sent: 75,
      beaconTx: 0,
    });
    expect(result.meanHops).toBeGreaterThan(2);
  });

  it('lists built-in scenarios, and prints one that runs the same from a file', async () => {
    expect((await sim('--list')).stdout).toMatch(/^relay-crash +Two relays/);
    workspace.write('mine.yaml', (await sim('relay-crash --print')).stdout);
    const { stdout } = await sim('mine.yaml --duration 6');
    expect(stdout).toMatch(/packets +98 sent/);
    expect(stdout).toBe((await sim('relay-crash --duration 6')).stdout);
  });

  it("shows how a testbed's scenario does against its expectations", async () => {
    const { code, stdout } = await sim('handover --duration 10');
    expect(code).toBe(0);
    expect(stdout).toMatch(/^MISSED +reroutes for fading by node 1: at least 1 +measured 0$/m);
  });

  it('gives the same for a sweep as for its merged parts', async () => {
    const sweep =
      'relay-crash --duration 6 --profile auto,aodv --seed 1-2,5,1 --set radios.0.shadowingDb=0,4';
    for (const part of [1, 2])
      workspace.write(`${part}.json`, (await sim(`${sweep} --threads 1 --shard ${part}/2`)).stdout);
    const { stdout } = await sim(`${sweep} --threads 2 --json`);
    expect(JSON.parse(stdout).runs).toHaveLength(12);
    expect((await sim('--merge 2.json 1.json --json')).stdout).toBe(stdout);
    expect((await sim('--merge 1.json 2.json')).stdout).toMatch(/\naodv +4 +3 +[\d.]+ ± [\d.]+/);
  });

  it('writes a report that records the first seed of each profile', async () => {
    const { code } = await sim(
      'relay-crash --duration 6 --profile auto,aodv --seed 3,4 --report r.html',
    );
    const [, data] = /id="runs">(.*?)<\/script>/s.exec(
      readFileSync(workspace.path('r.html'), 'utf8'),
    );
    expect(code).toBe(0);
    expect(JSON.parse(data).map(({ recording }) => !!recording)).toEqual([
      true,
      false,
      true,
      false,
    ]);
  });

  it.each([
    ['', 'name a scenario'],
    ['relay-crsh', 'did you mean "relay-crash"?'],
    ['none.yaml', 'none.yaml: there is no such file'],
    ['empty.yaml', 'empty.yaml:1: is empty'],
    ['empty.yaml --print', '--print takes a built-in name, not a file'],
    ['storm --movement m', 'give one or the other'],
    ['--movement m', 'needs --duration'],
    ['storm --duration NaN', 'a number of seconds'],
    ['storm --profile olsr', 'The profiles are'],
    ['storm --seed 5-1', 'rising ranges'],
    ['storm --seed 1-999999999', 'The limit is'],
    ['storm --shard 0/2', 'counted from 1'],
    ['storm --set radios.0.loss=0,2', 'radios.0.loss=2: must be a number from 0 to 1'],
    ['storm --report no/r.html', 'there is no folder no'],
    ['storm --report empty.yaml', 'must end in .html'],
  ])('exits 2 for "%s"', async (line, message) => {
    workspace.write('empty.yaml', '');
    expect(await sim(line)).toEqual({
      code: 2,
      stdout: '',
      stderr: expect.stringContaining(message),
    });
  });
});

describe('the manual', () => {
  const page = readFileSync(inRepository('firmware-docs/reference/scenarios.md'), 'utf8');
  const example = (language) => new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, 's').exec(page)[1];

  it('has a scenario that runs', async () => {
    workspace.write('site.yaml', example('yaml'));
    expect(
      JSON.parse((await sim('site.yaml --duration 10 --json')).stdout).delivered,
    ).toBeGreaterThan(0);
  });

  it('has an application that runs on forehop/sim', async () => {
    // A package can import itself by name, from within its own folder.
    const script = `process.chdir(${JSON.stringify(inRepository(''))});
      require('node:child_process').execFileSync(process.execPath, ['--input-type=module'], { stdio: 'inherit' });`;
    const { stdout, stderr } = await workspace.run([process.execPath, '-e', script], example('js'));
    expect(stderr).toBe('');
    expect(stdout).toMatch(/^hello from node 1 over 2 hops\n/);
  });
});
