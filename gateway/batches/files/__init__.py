"""Reads a spreadsheet, in a process of its own. Nothing here knows the configuration."""
