"""Applied in the order of their ids. A released migration is never edited."""
