workspaces:
  globex:
    extensions:
      chat: {version: 1.0.0, settings: {default_channel: lobby}}
policy:
  globex: {deny: [shipping]}
