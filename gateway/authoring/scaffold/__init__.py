"""`gateway scaffold`: a configuration to start from, worked out from a spec."""
