"""Internationalised names, their tables and dialects, and the domain flows."""
