from gateway.sdk import Event, ExtensionContext, Failure, on_event

# The message takes the event's id, so an event that comes twice leaves one message.
POST = """
INSERT INTO messages (id, channel, sender, body) VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING
"""


@on_event("platform.notification")
async def post(event: Event, context: ExtensionContext) -> None:
    notice = event.payload
    if not (isinstance(notice, dict) and notice.get("message")):
        raise Failure("NO_MESSAGE", "A notification needs a message.")
    channel = notice.get("channel") or context.settings["default_channel"]
    sender = notice.get("sender") or event.actor
    await context.db.execute(POST, event.id, channel, sender, notice["message"])
