"""What each type of field means. `table.py` lists them, and is where a new one goes."""
