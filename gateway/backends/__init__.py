"""Calling an operation. Every kind of backend is an `Invoke`."""
