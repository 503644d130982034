import { emitKeypressEvents } from 'node:readline';
import type { Key } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Client } from '../../daemon/control/client.js';
import { InputError, OperationError, sanitize } from '../../daemon/support/errors.js';
import { namesOf } from '../names.js';
import { print } from '../output.js';
import { firstSignal } from '../signals.js';
import type { Line, Tone } from './meter.js';
import { TopView } from './view.js';
import type { LinkChoice } from './view.js';

const FRAME_MS = 250;
const NAMES_EVERY_MS = 10_000;
/** Beeps are this many frames apart at the weakest signal, and one at the strongest. */
const SLOWEST_BEEP_FRAMES = 8;
const KEYS = '↑↓ link   R reset peak   B beep   Q quit';
const STYLES: Record<Tone, number> = {
  plain: 0,
  good: 32,
  weak: 33,
  bad: 31,
  heading: 1,
  chosen: 7,
};
/** The other screen, with no cursor and no wrapping of long lines; and back. */
const [ENTER, LEAVE] = ['\x1b[?1049h\x1b[?25l\x1b[?7l', '\x1b[?7h\x1b[?25h\x1b[?1049l'];

export async function watch(client: Client, choice: LinkChoice): Promise<void> {
  const status = await client.status();
  const radios = status.radios.map(({ name }) => name);
  if (choice.radio !== undefined && !radios.includes(choice.radio))
    throw new InputError(`--radio must be one of: ${radios.join(', ')}`);
  const view = new TopView(choice, status);
  view.names = await namesOf(
    client,
    status.neighbors.map(({ id }) => id),
  );
  const { stdin, stdout } = process;
  if (!stdout.isTTY) return print(...view.lines(80, Infinity).map(({ text }) => text.trimEnd()));
  stdout.write(ENTER);
  if (stdin.isTTY) stdin.setRawMode(true);
  try {
    await new LiveView(client, view).run();
  } catch (error) {
    throw client.isOpen ? error : new OperationError('the agent has stopped');
  } finally {
    if (stdin.isTTY) stdin.setRawMode(false);
    stdin.pause();
    stdout.write(LEAVE);
  }
}

class LiveView {
  private isOver = false;
  private isBeeping = false;
  private framesSinceBeep = 0;
  private namedAtMs = performance.now();

  constructor(
    private readonly client: Client,
    private readonly view: TopView,
  ) {}

  async run(): Promise<void> {
    const { client, view } = this;
    void firstSignal().then(() => (this.isOver = true));
    emitKeypressEvents(process.stdin);
    process.stdin.on('keypress', (_text, key: Key) => this.press(key));
    while (!this.isOver) {
      this.draw();
      this.beep();
      const { id, radio } = view.choice;
      // An idle link has only a beacon every few seconds, which is too slow to aim by. An agent of
      // release 0.1.0 refuses the request, and is then shown at that pace.
      if (id) await client.probe(id, radio).catch(() => undefined);
      await sleep(FRAME_MS);
      const status = await client.status();
      view.add(status);
      this.learnNames(status.neighbors.map((link) => link.id));
    }
  }

  private learnNames(ids: number[]): void {
    const { client, view } = this;
    if (
      performance.now() < this.namedAtMs + NAMES_EVERY_MS ||
      ids.every((id) => view.names.has(id))
    )
      return;
    this.namedAtMs = performance.now();
    void namesOf(client, ids).then((names) => (view.names = new Map([...view.names, ...names])));
  }

  private press({ name = '', ctrl }: Key): void {
    if (['q', 'escape'].includes(name) || (ctrl && name === 'c')) this.isOver = true;
    else if (['up', 'k'].includes(name)) this.view.move(-1);
    else if (['down', 'j', 'tab'].includes(name)) this.view.move(1);
    else if (name === 'r') this.view.meter.resetPeak();
    else if (name === 'b') this.isBeeping = !this.isBeeping;
    this.draw();
  }

  private draw(): void {
    // A serial console tells no size.
    const [columns, rows] = [process.stdout.columns || 80, process.stdout.rows || 24];
    const lines = this.view.lines(columns - 1, rows - 1).slice(0, rows - 1);
    const foot = `${KEYS}${this.isBeeping ? '   (beeping)' : ''}`;
    const body = lines.map((line) => `${styled(line, columns)}\x1b[K\r\n`).join('');
    process.stdout.write(`\x1b[H${body}\x1b[J\x1b[${rows};1H${foot.slice(0, columns - 1)}`);
  }

  /** The stronger the signal, the faster it beeps, for someone whose eyes are on the antenna. */
  private beep(): void {
    const { share } = this.view.meter;
    if (!this.isBeeping || share === undefined) return;
    if (++this.framesSinceBeep < SLOWEST_BEEP_FRAMES * (1 - share)) return;
    this.framesSinceBeep = 0;
    process.stdout.write('\x07');
  }
}

function styled({ text, tone = 'plain' }: Line, columns: number): string {
  const isColour = STYLES[tone] >= STYLES.bad;
  const style = isColour && !process.stdout.hasColors() ? STYLES.plain : STYLES[tone];
  return `\x1b[${style}m${[...sanitize(text)].slice(0, columns - 1).join('')}\x1b[0m`;
}
