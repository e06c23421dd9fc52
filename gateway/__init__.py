"""A declarative backend-for-frontend."""

__version__ = "0.3.0"
