"""The configuration file, and everything that it names, loaded and checked."""
