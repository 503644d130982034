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
