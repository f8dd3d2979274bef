"""Twisted: TLS, listeners, workers and the admin port."""
