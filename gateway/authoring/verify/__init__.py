"""`gateway verify` and the scaffold's probe: runs a configuration against its live services."""
