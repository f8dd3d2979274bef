"""The store against its registry: the audit that compares them, and the handover that ends the need."""
