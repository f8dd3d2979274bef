"""A small, strict registry and a client to try things with. It shares none of the proxy's rules."""
