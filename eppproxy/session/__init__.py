"""Negotiation and the order of exchanges. No sockets."""
