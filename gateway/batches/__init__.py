"""Many runs of one command: planned, perhaps approved, run in the background, and undone."""
