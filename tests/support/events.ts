/** Follows server-sent events. `events` grows by `[kind, fields]`, and `ended` resolves with the stream. */
export async function followEvents(url, token) {
  const controller = new AbortController();
  const response = await fetch(url, {
    headers: { authorization: `Bearer ${token}` },
    signal: controller.signal,
  });
  const events = [];
  async function read() {
    let text = "";
    for await (const chunk of response.body.pipeThrough(new TextDecoderStream())) {
      const blocks = (text + chunk).split("\n\n");
      text = blocks.pop();
      for (const block of blocks) {
        const [, kind, data] = block.match(/^event: (.*)\ndata: (.*)$/) ?? [];
        if (kind) events.push([kind, JSON.parse(data)]);
      }
    }
  }
  return { response, events, ended: read().catch(() => {}), stop: () => controller.abort() };
}
