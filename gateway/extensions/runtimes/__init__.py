"""Where an extension's code runs. Each runtime calls hooks and handlers, and checks its health."""
