"""Puts what people read into their language."""
