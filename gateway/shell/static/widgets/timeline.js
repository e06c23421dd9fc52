/** @import {Child} from "../lib/shapes.js" */
import { h } from "../lib/dom.js";
import { time } from "./marks.js";

/** @param {{title: string, actor: string, at: string, failed?: boolean, more?: Child[]}[]} entries */
export const timeline = (entries) =>
  h(
    "ol",
    { class: "timeline" },
    entries.map(({ title, actor, at, failed, more = [] }) =>
      h(
        "li",
        { class: failed ? "danger" : null },
        h("strong", {}, title),
        h("p", { class: "muted" }, h("bdi", {}, actor), " · ", time(at, "medium")),
        more,
      ),
    ),
  );
