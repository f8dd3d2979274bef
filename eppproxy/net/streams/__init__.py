"""Byte streams on the reactor: TLS, batched reads and writes, and PROXY headers. They know no EPP."""
