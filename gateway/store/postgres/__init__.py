"""Reaches PostgreSQL, and runs one for a gateway that was given none."""
