"""Email addresses, their dialects and stand-ins, and the contact and organisation flows."""
