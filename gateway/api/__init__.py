"""The HTTP surface: routes, authentication and the error envelope."""
