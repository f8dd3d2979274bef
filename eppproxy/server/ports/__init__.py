"""The listeners that do not speak EPP."""
