"""`eppproxy store`, and what its commands share."""
