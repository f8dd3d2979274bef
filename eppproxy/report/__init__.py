"""Sums up the proxy's logs by registrar: `reading` finds the events, `summary` counts, `text` shows."""
