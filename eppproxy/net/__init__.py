"""Sockets, TLS and one connection's limits."""
