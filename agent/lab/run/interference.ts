import type { Channel } from '../../../sim-hal/channel.js';

export type Mend = () => void;
type Blocks = (from: number, to: number) => boolean;
type Impairment = 'loss' | 'corruption' | 'duplication';

interface Troubles {
  readonly usual: Readonly<Record<Impairment, number>>;
  readonly blocks: Set<Blocks>;
  readonly impairments: Set<{ readonly kind: Impairment; readonly chance: number }>;
}

/** Lays any number of faults on channels at once, and lifts each without disturbing the others. */
export class Interference {
  private readonly troubles = new Map<Channel, Troubles>();

  block(channel: Channel, isBlocked: Blocks): Mend {
    const { blocks } = this.troublesOf(channel);
    const apply = (): void => {
      const all = [...blocks];
      channel.blocks = all.length > 0 ? (from, to) => all.some((one) => one(from, to)) : undefined;
    };
    return lay(blocks, isBlocked, apply);
  }

  /** Chances combine as independent causes, with the channel's own. */
  impair(channel: Channel, kind: Impairment, chance: number): Mend {
    const { usual, impairments } = this.troublesOf(channel);
    const apply = (): void => {
      const causes = [...impairments].filter((other) => other.kind === kind);
      channel.impair({
        [kind]: causes.reduce((sum, cause) => sum + (1 - sum) * cause.chance, usual[kind]),
      });
    };
    return lay(impairments, { kind, chance }, apply);
  }

  private troublesOf(channel: Channel): Troubles {
    const troubles = this.troubles.get(channel) ?? {
      usual: channel.model,
      blocks: new Set(),
      impairments: new Set(),
    };
    this.troubles.set(channel, troubles);
    return troubles;
  }
}

function lay<Trouble>(troubles: Set<Trouble>, trouble: Trouble, apply: () => void): Mend {
  troubles.add(trouble);
  apply();
  return () => {
    troubles.delete(trouble);
    apply();
  };
}
