"""Keeps the revisions of the configuration that have been served."""
