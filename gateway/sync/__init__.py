"""Keeps the served snapshot in step with a source."""
