"""The store behind a running proxy: its threads, queues and locks."""
