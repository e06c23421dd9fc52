"""Create, read, update and delete for every model."""
