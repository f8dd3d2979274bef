"""SQLite and PostgreSQL, behind the interface in `store.database`."""
