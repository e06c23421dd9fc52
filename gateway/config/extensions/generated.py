"""The definitions that an extension gets without writing any. The ordinary compiler takes them."""

from msgspec.structs import replace

from gateway.config.extensions.labels import caption
from gateway.config.extensions.model_pages import ModelPages, Yaml
from gateway.config.extensions.package import Package
from gateway.config.extensions.tables import model_named
from gateway.config.format.contributions import MenuDef, MenuLinkDef
from gateway.config.reading.tree import DEFINITIONS
from gateway.core import json

#: No file of a package is read from here, since the name is hidden.
FOLDER = f"{DEFINITIONS}/.generated/"


def generated_files(package: Package) -> dict[str, bytes]:
    domains = [_menu(package, menu, number) for number, menu in enumerate(menus(package))] or [{}]
    for model in package.models.values():
        for kind, entry in ModelPages(package, model).entries():
            domains[0].setdefault(kind, []).append(entry)
    return {
        f"{FOLDER}{number}.json": json.encode(
            {"domain": f"x.{package.key}{f'.{number}' if number else ''}", "version": "1"} | domain
        )
        for number, domain in enumerate(domains)
    }


def menus(package: Package) -> list[MenuDef]:
    """Return the manifest's menus. If they name no model, the first one lists them all."""
    first, *rest = package.manifest.contributions.navigation or [MenuDef(title="")]
    if not any(link.model for menu in (first, *rest) for link in menu.items):
        links = (MenuLinkDef(title="", model=model.source.key) for model in package.models.values())
        first = replace(first, items=(*links, *first.items))
    name = package.manifest.metadata.name
    return [
        MenuDef(
            title=caption(menu.title, name),
            items=tuple(_resolved(package, link) for link in menu.items),
            icon=menu.icon or "extension",
            order=menu.order,
        )
        for menu in (first, *rest)
        if menu.items
    ]


def _resolved(package: Package, link: MenuLinkDef) -> MenuLinkDef:
    """Fill in a link's words and path, its model by table, and what it takes to see it."""
    if source := model_named(package.manifest, link.model):
        pages = ModelPages(package, model := package.models[source.table])
        title = caption(link.title, pages.plural)
        return MenuLinkDef(
            title=title, model=model.table, url=pages.route, icon=link.icon, permission=model.read
        )
    routes = package.manifest.contributions.routes
    needed = next((route.permission for route in routes if route.path == link.url), None)
    return MenuLinkDef(
        title=caption(link.title),
        url=link.url,
        icon=link.icon,
        permission=link.permission or needed,
    )


def _menu(package: Package, menu: MenuDef, number: int) -> Yaml:
    """A link to one of its routes gets an empty page, in whose place a frontend puts the frame."""
    pages, children = [], []
    for order, link in enumerate(menu.items):
        page_id = f"{package.key}.{link.model}.list"
        if link.model is None:
            if all(route.path != link.url for route in package.manifest.contributions.routes):
                continue
            page_id = f"{package.key}.frame.{number}.{order}"
            page = {"id": page_id, "title": link.title, "route": link.url, "layout": "custom"}
            pages.append(page | {"capabilities": [link.permission] if link.permission else []})
        child = {"label": link.title, "route": link.url, "icon": link.icon, "order": order}
        children.append(child | {"page_id": page_id})
    navigation = {"label": menu.title, "icon": menu.icon, "order": menu.order, "children": children}
    return {"navigation": navigation if children else None, "pages": pages}
