/** @import {Link, Menu} from "../lib/shapes.js" */
import { h, icon } from "../lib/dom.js";
import { formatNumber } from "../lib/format.js";
import { currentPath, link } from "../lib/router.js";
import { session } from "../lib/session.js";
import { t } from "../lib/texts.js";
import { badge } from "../widgets/marks.js";

const CONSOLE = [
  ["configuration", t("Configuration"), "account_tree"],
  ["access", t("Access"), "fact_check"],
  ["extensions", t("Extensions"), "extension"],
  ["dead-letters", t("Dead letters"), "unsubscribe"],
  ["workspaces", t("Workspaces"), "apartment"],
  ["administrators", t("Administrators"), "shield"],
  ["workflows", t("Workflows"), "rule"],
  ["schedules", t("Schedules"), "schedule"],
  ["audit", t("Audit log"), "history"],
];

/**
 * The user's menus, then the console's for an administrator.
 * @returns {Menu[]}
 */
export function allMenus() {
  const children = CONSOLE.map(([id, label, icon]) => ({
    id,
    label,
    icon,
    route: `/-/admin/${id}`,
  }));
  const console = {
    id: "-admin",
    label: t("Administration"),
    icon: "admin_panel_settings",
    children,
  };
  const menus = session.menus.map((menu) => ({ ...menu, children: [...menu.children] }));
  // An extension's link to anything but a model or a frame is only among its mounts.
  for (const { group, icon, ...item } of session.mounts.nav) {
    if (menus.some((menu) => menu.children.some((child) => child.route === item.route))) continue;
    if (menus.every((menu) => menu.label !== group))
      menus.push({ id: group, label: group, children: [] });
    const entry = { id: item.route, ...item, icon: icon ?? undefined };
    menus.find((menu) => menu.label === group)?.children.push(entry);
  }
  return [...menus.filter((menu) => menu.children.length), ...(session.me.admin ? [console] : [])];
}

/** @param {Link} item */
export const badgeOf = (item) =>
  !!item.badge?.count && badge(formatNumber(item.badge.count), item.badge.style);

const inboxBadges = () => [
  session.waiting && badge(session.waiting, "info"),
  session.decided.length > 0 && badge(t("Decided"), "warning"),
];

export function sidebarLinks() {
  const home = { id: "home", label: t("Home"), route: "/", icon: "home" };
  const inbox = { id: "inbox", label: t("Inbox"), route: "/-/inbox", icon: "inbox" };
  const batches = { id: "batches", label: t("Batches"), route: "/-/batches", icon: "layers" };
  const own =
    session.me.tenant_id === null ? [] : [inbox, ...(session.hasBatches ? [batches] : [])];
  const [first, menus] = [[home, ...own], allMenus()];
  const here = `${currentPath().replace("/-/workflows", inbox.route)}/`;
  const [current] = [...first, ...menus.flatMap((menu) => menu.children)]
    .filter(({ route }) => here.startsWith(`${route}/`))
    .sort((a, b) => b.route.length - a.route.length);

  /** @type {(items: Link[], menu?: Menu) => HTMLElement} */
  const list = (items, menu) =>
    h(
      "ul",
      { "aria-label": menu?.label },
      items.map((item) => {
        const attributes = {
          id: `nav-${menu?.id}-${item.id}`,
          "aria-current": item === current ? "page" : null,
        };
        const badges = item === inbox ? inboxBadges() : [badgeOf(item)];
        return h(
          "li",
          {},
          link(
            item.route,
            attributes,
            icon(item.icon ?? menu?.icon ?? "notes"),
            h("span", {}, item.label),
            ...badges,
          ),
        );
      }),
    );

  const groups = Map.groupBy(menus, (menu) => menu.group ?? menu);
  return [
    list(first),
    ...[...groups].flatMap(([group, members]) => [
      typeof group === "string" && h("p", { class: "nav-group" }, group),
      ...members.flatMap((menu) => [
        h("p", { class: "nav-heading" }, menu.label),
        list(menu.children, menu),
      ]),
    ]),
  ];
}
