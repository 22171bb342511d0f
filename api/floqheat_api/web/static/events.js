// A job's event stream. EventSource cannot send a token, so this reads the stream through fetch.

import { Refusal, jobPath, request } from "./api.js";

const SILENCE_MS = 45_000;

/** Yields {kind, data} up to "end", resuming where it drops. The kind "lost" says that it has dropped. */
export async function* jobEvents(id, signal) {
  let lastId = "";
  while (!signal.aborted) {
    try {
      for await (const event of once(id, lastId, signal)) {
        lastId = event.id ?? lastId;
        yield { kind: event.event, data: JSON.parse(event.data) };
        if (event.event === "end") return;
      }
    } catch (error) {
      if (signal.aborted) return;
      if (error instanceof Refusal && !error.mayPass) throw error;
    }
    yield { kind: "lost" };
    await new Promise((resolve) => setTimeout(resolve, 1000));
  }
}

async function* once(id, lastId, signal) {
  const response = await request(`${jobPath(id)}/events`, { signal, headers: lastId ? { "Last-Event-ID": lastId } : {} });
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let pending = "";
  for (;;) {
    const watchdog = setTimeout(() => reader.cancel(), SILENCE_MS);
    const { value, done } = await reader.read().finally(() => clearTimeout(watchdog));
    if (done) return;
    const blocks = (pending + value).split(/\r?\n\r?\n/);
    pending = blocks.pop();
    for (const block of blocks) {
      const lines = block.split(/\r?\n/).map((line) => line.match(/^(\w+): ?(.*)$/s)).filter(Boolean);
      const event = Object.fromEntries(lines.map(([, field, text]) => [field, text]));
      if (event.data) yield event;
    }
  }
}
