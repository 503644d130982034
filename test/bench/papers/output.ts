import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

export const round = (value, decimals = 1) => Number(value?.toFixed(decimals));
export const percent = (share, decimals = 2) => round(100 * share, decimals);

/** A row with `met: false` fails the run. */
export function show(title, rows) {
  console.log(title);
  console.table(rows);
  if (rows.some(({ met }) => met === false)) process.exitCode = 1;
}

/** Draws panels side by side into the manual's images. Each has a line for every value of `by`. */
export function plot(name, panels) {
  const file = fileURLToPath(new URL(`../../../firmware-docs/images/${name}.svg`, import.meta.url));
  const script = [
    `set terminal svg size ${400 * panels.length},280 font "sans,12" background "white"`,
    `set output '${file}'`,
    'set grid; set border 3; set tics nomirror; set key below',
    `set multiplot layout 1,${panels.length}`,
    ...panels.flatMap(drawPanel),
    'unset multiplot',
  ];
  const { status } = spawnSync('gnuplot', {
    input: script.join('\n'),
    stdio: ['pipe', 'inherit', 'inherit'],
  });
  if (status !== 0) console.log(`${name}.svg was not drawn; that needs Debian's gnuplot-nox.`);
}

function drawPanel({ rows, by = 'profile', x, y, isLog, range = isLog ? '*:*' : '0:*' }) {
  const names = [...new Set(rows.map((row) => row[by]))];
  return [
    `set xlabel "${x}"; set ylabel "${y}"; set yrange [${range}]`,
    isLog ? 'set logscale xy' : 'unset logscale',
    `plot ${names.map((name) => `'-' with linespoints linewidth 2 pointsize 0.5 title "${name}"`).join(', ')}`,
    ...names.flatMap((name) => [
      ...rows.filter((row) => row[by] === name).map((row) => `${row[x]} ${row[y]}`),
      'e',
    ]),
  ];
}
