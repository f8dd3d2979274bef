"""Telling what translation would do, with no registry to ask and no store to keep anything."""
