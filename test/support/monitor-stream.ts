/** What a monitor at this URL sends to its page. */
export async function* updatesFrom(url) {
  const response = await fetch(`${url}api/stream`);
  let rest = '';
  for await (const text of response.body.pipeThrough(new TextDecoderStream())) {
    const lines = (rest + text).split('\n');
    rest = lines.pop();
    for (const line of lines) if (line.startsWith('data: ')) yield JSON.parse(line.slice(6));
  }
}

/** What a page would know, kept up to date until the monitor ends. */
export function watchMonitor(url) {
  const seen = { nodes: new Map(), log: [], last: undefined };
  const follow = async () => {
    for await (const update of updatesFrom(url)) {
      for (const node of update.nodes) seen.nodes.set(node.id, node);
      for (const id of update.removed) seen.nodes.delete(id);
      seen.log.push(...update.log);
      seen.last = update;
    }
  };
  follow().catch(() => {});
  return seen;
}
