export type TopicKind = 'availability' | 'state' | 'event' | 'request' | 'response' | 'relay';

/** Keyed by id, which outlives a change of name and needs no escaping. */
export function topicOf(network: string, node: number | '+', kind: TopicKind): string {
  return `forehop/${network}/${node}/${kind}`;
}
