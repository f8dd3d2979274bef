"""The tables, and the statements that both databases speak."""
