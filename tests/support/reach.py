"""What can be reached from a configuration's menu by links and buttons alone."""

from gateway.config.openapi.operation import PLACEHOLDER


def pattern(route):
    return PLACEHOLDER.sub("{}", route.partition("?")[0])


def reached_views(snapshot):
    """The ids of pages and forms, and the ids of commands."""
    by_route = {pattern(page.source.route): id for id, page in snapshot.pages.items()}
    views = [item.source.page_id for menu in snapshot.menus for item in menu.items]
    commands = set()
    for id in views:
        view = snapshot.pages.get(id) or snapshot.forms[id]
        for part in getattr(view, "with_blocks", [view]):
            columns = part.table.columns if getattr(part, "table", None) else ()
            routes = [column.source.link.route for column in columns if column.source.link]
            routes += [a.source.navigate_to for a in part.all_actions if a.source.navigate_to]
            targets = [action.target for action in part.all_actions if action.target]
            found = [by_route[pattern(route)] for route in routes]
            found += [id for kind, id in targets if kind == "form"]
            views += [id for id in dict.fromkeys(found) if id not in views]
            commands |= {id for kind, id in targets if kind == "command"}
    return set(views), commands


def reached_operations(snapshot):
    """By method and path. Lookups, joins and the records that forms load do not count."""
    views, commands = reached_views(snapshot)
    parts = [
        part for id in views & snapshot.pages.keys() for part in snapshot.pages[id].with_blocks
    ]
    calls = [source.call for part in parts for source in (part.table, part.record) if source]
    calls += [snapshot.commands[id].call for id in commands]
    return {call.binding.operation.route for call in calls}


def wanted_operations(snapshot, skipped):
    """All but those that are deprecated or harmful."""
    excused = {route for route, why in skipped.items() if "deprecated" in why or "whole" in why}
    return {op.route for s in snapshot.services.values() for op in s.spec.operations} - excused
