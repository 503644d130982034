import type { FlowEvent } from '../../protocol/support/events.js';
import type { MeshNode } from '../../protocol/mesh-node.js';
import { rounded } from '../../protocol/support/numbers.js';
import type { StatusOf } from './frame.js';
import { LIMITS } from './limits.js';
import type { FlowHistory, PathChange, Recording } from './recording.js';

type Change = Omit<PathChange, 'atMs'>;

/** The paths that each flow has had, as its source knew them. */
export class FlowLog {
  readonly flows: FlowHistory[] = [];
  /** The flows that have not ended, by label. */
  private readonly open = new Map<number, FlowHistory>();
  private changes = 0;

  constructor(
    private readonly nowMs: () => number,
    private readonly cut: (what: Recording['cut'][number]) => void,
  ) {}

  get paths(): (readonly number[])[] {
    return [...this.open.values()].map(({ changes }) => changes.at(-1)?.path ?? []);
  }

  hear(source: MeshNode, event: FlowEvent): void {
    if (event.type === 'closed') return this.close(event.flow);
    if (event.type === 'copies') return;
    const flow = this.open.get(event.flow) ?? this.begin(source, event);
    if (!flow) return;
    if (event.type === 'rerouted') {
      const { type, path, cause, step, by, durationMs } = event;
      this.note(flow, { type, path, repair: { cause, step, by, durationMs } });
    } else {
      this.note(flow, { type: event.type, path: event.type === 'granted' ? event.path : [] });
    }
  }

  /** No event says that a source has lost its path and is looking, so we ask. */
  review(statusOf: StatusOf): void {
    for (const [label, flow] of this.open) {
      const status = statusOf(flow.source)?.flows.find(({ id }) => id === label);
      if (!status) {
        this.close(label);
        continue;
      }
      flow.radio = status.radio ?? flow.radio;
      const hadPath = !!flow.changes.at(-1)?.path.length;
      if (status.path.length > 0) this.note(flow, { type: 'granted', path: status.path });
      else if (hadPath) this.note(flow, { type: 'searching', path: [] });
    }
  }

  closeAllFrom(source: number): void {
    for (const [label, flow] of this.open) if (flow.source === source) this.close(label);
  }

  private close(label: number): void {
    const flow = this.open.get(label);
    if (flow) this.note(flow, { type: 'closed', path: [] });
    this.open.delete(label);
  }

  /** A flow that is opened again, after a pause or a restart, goes on with its old history. */
  private begin(
    source: MeshNode,
    { flow: label, destination }: FlowEvent,
  ): FlowHistory | undefined {
    const ended = this.flows.filter(
      (old) =>
        old.source === source.id &&
        old.destination === destination &&
        old.changes.at(-1)?.type === 'closed',
    );
    const isFull = this.flows.length >= LIMITS.flows;
    // Checked early too, to spare a status for each event of every flow past the limit.
    if (isFull && ended.length === 0) return void this.cut('flows');
    const port = source.status().flows.find(({ id }) => id === label)?.port ?? 0;
    let flow = ended.find((old) => old.port === port);
    if (!flow && isFull) return void this.cut('flows');
    if (!flow) this.flows.push((flow = { source: source.id, destination, port, changes: [] }));
    this.open.set(label, flow);
    return flow;
  }

  private note({ changes }: FlowHistory, change: Change): void {
    const isSamePath = changes.at(-1)?.path.join() === change.path.join();
    if (change.type === 'granted' && isSamePath) return;
    if (this.changes >= LIMITS.pathChanges) return this.cut('path changes');
    this.changes++;
    changes.push({ ...change, path: [...change.path], atMs: rounded(this.nowMs(), 1) });
  }
}
