"""Reads records for every feature, with row rules and hiding applied."""
