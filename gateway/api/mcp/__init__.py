"""Offers the typed operations to agents. Only `server` needs the `mcp` package."""
