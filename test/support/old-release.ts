import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { build } from 'esbuild';

/** Release 0.1.0, with which every later release must share a mesh. */
const COMMIT = 'd469a740c833c834686ad77b9d1fffdc7dd39185';
const CHECKOUT = fileURLToPath(new URL('../..', import.meta.url));

/** The old release's tree, in a temporary folder. It uses the checkout's own dependencies, of which `fast-xml-parser` is there only for it. */
export class OldRelease {
  readonly folder = mkdtempSync(join(tmpdir(), 'forehop-0.1.0-'));

  constructor() {
    const archive = join(this.folder, 'release.tar');
    try {
      execFileSync('git', ['archive', '--output', archive, COMMIT], {
        cwd: CHECKOUT,
        stdio: 'pipe',
      });
    } catch (error) {
      this.remove();
      throw new Error(
        `This test needs release 0.1.0, commit ${COMMIT}, from the git history. ` +
          `In a shallow clone, run "git fetch --unshallow". ${error.message}`,
        { cause: error },
      );
    }
    execFileSync('tar', ['-xf', archive], { cwd: this.folder });
    symlinkSync(join(CHECKOUT, 'node_modules'), join(this.folder, 'node_modules'));
  }

  /** Runs the release's own build, and gives the path of its `forehop` command. */
  buildCommand(): string {
    execFileSync(process.execPath, ['build.js'], { cwd: this.folder, stdio: 'pipe' });
    return join(this.folder, 'dist/forehop.js');
  }

  /** The release does not export this class, so it is compiled from the source. */
  async importMeshNode() {
    const outfile = join(this.folder, 'mesh-node.mjs');
    await build({
      absWorkingDir: this.folder,
      entryPoints: ['agent/protocol/mesh-node.ts'],
      outfile,
      bundle: true,
      packages: 'external',
      format: 'esm',
      platform: 'node',
    });
    return (await import(pathToFileURL(outfile).href)).MeshNode;
  }

  remove(): void {
    rmSync(this.folder, { recursive: true, force: true });
  }
}
