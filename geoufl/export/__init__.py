"""A plan's tables to files."""
