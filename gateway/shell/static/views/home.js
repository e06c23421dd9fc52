/** @import {Visit} from "../lib/shapes.js" */
import { h, icon } from "../lib/dom.js";
import { link } from "../lib/router.js";
import { session } from "../lib/session.js";
import { t, tn } from "../lib/texts.js";
import { widgets } from "../widgets/frame.js";
import { view } from "../widgets/header.js";
import { callout } from "../widgets/notices.js";
import { card } from "../widgets/sections.js";
import { empty } from "../widgets/states.js";
import { allMenus, badgeOf } from "./sidebar.js";
import { decisionNotices } from "./workflows/outcomes.js";

export const reminders = () => [waitingNotice(), ...decisionNotices()];

function waitingNotice() {
  if (!session.waiting) return null;
  const waiting = tn(
    "{count} workflow waits for you.",
    "{count} workflows wait for you.",
    parseInt(session.waiting),
    { count: session.waiting },
  );
  return callout("info", icon("inbox"), waiting, " ", link("/-/inbox", {}, t("Open the inbox")));
}

/** The start page, unless a definition has the route "/". @param {Visit} visit */
export async function homeView(visit) {
  await session.menusLoaded.catch(() => {});
  const { tenant_id, email, subject_id } = session.me;
  const name = email ?? subject_id;
  const tiles = allMenus().map((menu) =>
    h(
      "section",
      { class: "card tile" },
      h("h2", {}, icon(menu.icon ?? "folder"), menu.label),
      h(
        "ul",
        {},
        menu.children.map((item) => h("li", {}, link(item.route, {}, item.label), badgeOf(item))),
      ),
    ),
  );
  const advice = tenant_id
    ? t("Ask an administrator to give a role to {name}.", { name })
    : t("Ask an administrator to add {name}.", { name });
  const nothing = empty(
    "lock",
    tenant_id ? t("Nothing is open to you yet") : t("You are not in a workspace yet"),
    h("p", {}, advice),
    session.me.advice &&
      h(
        "p",
        { class: "muted" },
        !tenant_id && `${t("The token names no workspace.")} `,
        session.me.advice,
      ),
  );
  return view(
    { title: t("Home") },
    ...reminders(),
    tiles.length
      ? h("div", { class: "tiles" }, tiles)
      : !session.waiting && card(undefined, nothing),
    widgets("home", visit),
  );
}
