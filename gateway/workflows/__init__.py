"""Durable workflows. `machine` decides, `storage` commits, and `engine` drives the two."""
