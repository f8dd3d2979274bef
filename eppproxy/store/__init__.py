"""Records, intents and aliases, in SQLite or PostgreSQL."""
