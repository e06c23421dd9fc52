"""The routes. Each one only names what to call, and says what it answers."""
