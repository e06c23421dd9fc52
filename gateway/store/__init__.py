"""PostgreSQL holds what happened. Nothing on the read path waits for it."""
