from gateway.sdk import HookContext, hook


@hook("Install")
async def add_first_company(context: HookContext) -> None:
    name = context.settings["first_company"]
    await context.db.execute("INSERT INTO companies (name) VALUES ($1)", name)
