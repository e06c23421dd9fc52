"""Writes the pages that read a service."""
