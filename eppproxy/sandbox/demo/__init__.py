"""`eppproxy demo`: the real proxy between a real client and the sandbox."""
