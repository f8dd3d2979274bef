"""Keeps the store in step with the registry: the restoring rule, and intents with their outcomes."""
