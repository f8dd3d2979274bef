"""Processes, listening sockets and reloads."""
