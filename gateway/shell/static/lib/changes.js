// Follows /ui/changes. EventSource cannot send a token, so the stream is read with fetch.
import { send } from "./api.js";
import { latestOnly } from "./dom.js";
import { parse } from "./json.js";

const LONGEST_WAIT = 15_000;

/**
 * A hidden tab lets go of its connection, since a browser allows few to one host.
 * @param {(current: any) => void} listener Also called on each connection.
 * @param {AbortSignal} signal
 */
export function followChanges(listener, signal) {
  const fresh = latestOnly();
  const follow = async () => {
    const own = AbortSignal.any([signal, fresh()]);
    for (
      let wait = 250;
      !own.aborted && !document.hidden;
      wait = Math.min(wait * 2, LONGEST_WAIT)
    ) {
      try {
        for await (const current of events(own)) {
          wait = 250;
          listener(current);
        }
      } catch {
        // The gateway is restarting or out of reach; whatever the user does next will say so.
      }
      await new Promise((resolve) => setTimeout(resolve, wait));
    }
  };
  document.addEventListener("visibilitychange", follow, { signal });
  follow();
}

/** @param {AbortSignal} signal */
async function* events(signal) {
  const { body } = await send("GET", "/ui/changes", { signal });
  const reader = /** @type {ReadableStream} */ (body)
    .pipeThrough(new TextDecoderStream())
    .getReader();
  for (let rest = "", part; !(part = await reader.read()).done; ) {
    const lines = (rest + part.value).split("\n");
    rest = lines.pop() ?? "";
    for (const line of lines) if (line.startsWith("data:")) yield parse(line.slice(5));
  }
}
