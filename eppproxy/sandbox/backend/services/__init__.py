"""The commands of each kind of object (RFC 5730, section 2.7.2)."""
