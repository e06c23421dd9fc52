"""What one access can call, with types. OpenAPI and MCP are two ways of writing it down."""
