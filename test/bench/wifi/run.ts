// Makes the one run that its arguments describe, and prints the measures as JSON. Each run has a
// process of its own, so that another run's setting up cannot delay its datagrams.
import { closing } from '../support/command.js';
import { WifiMesh } from './mesh.js';
import type { Run, Tools } from './plan.js';
import { play } from './scenes.js';

const [run, tools] = JSON.parse(process.argv[2] ?? '') as [Run, Tools];
const mesh = new WifiMesh(run, tools);
try {
  const measures = await closing(mesh, async () => {
    const measures = await play(mesh, run);
    mesh.checkDaemons();
    return measures;
  });
  console.log(JSON.stringify(measures));
} catch (error) {
  console.error((error as Error).message);
  process.exitCode = 1;
}
// A scene that failed may have left a stream running.
process.exit();
