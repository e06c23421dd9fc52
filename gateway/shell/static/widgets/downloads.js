// Saves what the gateway streams. Only a file that came whole is saved, and none is ever shown.
import { ApiError, send } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { formatNumber } from "../lib/format.js";
import { t, tn } from "../lib/texts.js";
import { openProgress } from "./progress.js";
import { toast } from "./toast.js";

const NEWLINE = 10;
const KEPT_FOR = 60_000;

/** @param {string} url */
export const exportFrom = (url) =>
  download(t("Exporting"), (signal) => send("GET", url, { signal }));

/** @param {Response} response */
export const saveFile = (response) => download(t("Downloading"), async () => response);

/** @type {(title: string, begin: (signal: AbortSignal) => Promise<Response>) => Promise<void>} */
async function download(title, begin) {
  const progress = openProgress(title);
  try {
    const response = await begin(progress.signal);
    const [name, content] = [nameOf(response), await read(response, progress)];
    const href = URL.createObjectURL(content);
    h("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), KEPT_FOR);
    toast(t("Downloaded {name}", { name }));
  } catch (error) {
    if (!progress.signal.aborted) throw error;
  } finally {
    progress.close();
  }
}

/** @type {(response: Response, progress: ReturnType<typeof openProgress>) => Promise<Blob>} */
async function read({ body, headers }, { signal, tell }) {
  const size = Number(headers.get("content-length"));
  const isText = headers.get("content-type")?.startsWith("text/");
  const rows = isText ? Number(headers.get("x-total-count")) : 0;
  let [bytes, lines] = [0, -1];
  /** @type {TransformStream<Uint8Array, Uint8Array>} */
  const counter = new TransformStream({
    transform(chunk, next) {
      bytes += chunk.length;
      if (rows) for (const byte of chunk) lines += Number(byte === NEWLINE);
      if (rows)
        tell(
          tn("{part} of {count} row", "{part} of {count} rows", rows, {
            part: formatNumber(Math.min(lines, rows)),
          }),
          lines,
          rows,
        );
      else tell(`${formatNumber(Math.ceil(bytes / 1000))} kB`, bytes, size);
      next.enqueue(chunk);
    },
  });
  // With its own type, a page among the files could be opened with this origin's rights.
  const untyped = { headers: { "content-type": "application/octet-stream" } };
  return new Response(body?.pipeThrough(counter, { signal }), untyped).blob().catch(() => {
    const message = t("The download broke off, so nothing was saved. Please try again.");
    throw new ApiError(0, { code: "BROKEN_OFF", message });
  });
}

/** @param {Response} response */
function nameOf({ headers }) {
  const header = headers.get("content-disposition") ?? "";
  const exact = /filename\*=UTF-8''(.+)$/.exec(header)?.[1];
  return exact ? decodeURIComponent(exact) : (/filename="(.*?)"/.exec(header)?.[1] ?? "download");
}
