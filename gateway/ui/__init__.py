"""Navigation, pages, forms, lookups, search and commands, as one user may see and use them."""
