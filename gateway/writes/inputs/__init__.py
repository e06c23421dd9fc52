"""What a caller has sent: its conversion, and the checks that need no backend."""
