"""Reads records for pages and for the write path, with row rules and hiding applied."""
