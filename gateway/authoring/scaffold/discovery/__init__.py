"""Learns about a service from its spec and its answers."""
