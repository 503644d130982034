// What relayed reports cost, and how soon they arrive. It runs in virtual time, so the machine does
// not matter. Usage: npm run bench:relay [part of a case's name]
import { measureReports } from '../support/report-costs.js';

const WIFI = { radios: [{ preset: 'wifi' }], warmUpS: 120, measureS: 180 };
const TNC = { radios: [{ device: 'kiss' }], warmUpS: 6 * 3600, measureS: 24 * 3600 };
const CASES = {
  'Wi-Fi, 10 in a line': { ...WIFI, nodes: [{ type: 'line', count: 10, spacingM: 200 }] },
  'Wi-Fi, 50 in a grid': { ...WIFI, nodes: [{ type: 'grid', count: 50, spacingM: 150 }] },
  'Wi-Fi, 200 in a grid': {
    ...WIFI,
    nodes: [{ type: 'grid', count: 200, columns: 15, spacingM: 150 }],
    uplink: 98,
  },
  '1.2 kbit/s, 10 in a huddle': { ...TNC, nodes: [{ type: 'grid', count: 10, spacingM: 500 }] },
  '1.2 kbit/s, 5 in a line': { ...TNC, nodes: [{ type: 'line', count: 5, spacingM: 4000 }] },
};

const rows = {};
for (const [name, setup] of Object.entries(CASES))
  if (name.includes(process.argv[2] ?? '')) rows[name] = measureReports(setup);
console.table(rows);
