"""A declarative backend-for-frontend."""
