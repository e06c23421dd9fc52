"""Where an extension's code runs. Each runtime can call a hook and check its own health."""
