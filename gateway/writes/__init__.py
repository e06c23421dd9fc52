"""The one way to a backend for every write. `path.py` shows its steps in order."""
