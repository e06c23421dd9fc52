"""Writes the commands and forms that change a service's records."""
