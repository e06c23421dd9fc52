"""Works out what a batch would do to each row. Nothing here writes to a backend."""
