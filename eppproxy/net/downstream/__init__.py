"""A client's connection, from its accept to its close."""
