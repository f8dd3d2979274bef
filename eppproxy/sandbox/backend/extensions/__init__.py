"""What the extensions add to commands and responses."""
