workspaces:
  globex:
    extensions:
      visits: {version: 1.0.0}
policy:
  globex: {deny: [shipping]}
