/** @import {Visit} from "../lib/shapes.js" */
import { h, icon } from "../lib/dom.js";
import { link } from "../lib/router.js";
import { session } from "../lib/session.js";
import { widgets } from "../widgets/frame.js";
import { view } from "../widgets/header.js";
import { card } from "../widgets/sections.js";
import { empty } from "../widgets/states.js";
import { allMenus, badgeOf } from "./sidebar.js";

export function reminder() {
  if (!session.waiting) return null;
  const waiting =
    session.waiting === "1" ? "1 workflow waits" : `${session.waiting} workflows wait`;
  return h(
    "div",
    { class: "notice info" },
    icon("inbox"),
    h("p", {}, `${waiting} for you. `, link("/-/inbox", {}, "Open the inbox")),
  );
}

/** The start page, unless a definition has the route "/". @param {Visit} visit */
export async function homeView(visit) {
  const { tenant_id, email, subject_id } = session.me;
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
  const advice = `Ask an administrator to ${tenant_id ? "give a role to" : "add"} ${email ?? subject_id}.`;
  const nothing = empty(
    "lock",
    tenant_id ? "Nothing is open to you yet" : "You are not in a workspace yet",
    h("p", {}, advice),
    session.me.advice &&
      h(
        "p",
        { class: "muted" },
        tenant_id ? "" : "The token names no workspace. ",
        session.me.advice,
      ),
  );
  return view(
    { title: "Home" },
    reminder(),
    tiles.length ? h("div", { class: "tiles" }, tiles) : card(undefined, nothing),
    widgets("home", visit),
  );
}
