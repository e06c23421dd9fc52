"""Keeps what replicas must agree on when they write to a backend."""
