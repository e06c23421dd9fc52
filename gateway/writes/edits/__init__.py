"""Writes that change only what the user changed in a record."""
