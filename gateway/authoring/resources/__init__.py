"""A spec read as resources, which `scaffold` writes out and `dev --mock` answers for."""
