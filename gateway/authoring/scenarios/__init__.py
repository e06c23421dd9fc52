"""`gateway test`: requests through the real request path, against canned backend answers."""
