"""What an operator does to a whole store: export, import, backup and erasure."""
