"""Who can read or write a backend's field, and by which way."""
