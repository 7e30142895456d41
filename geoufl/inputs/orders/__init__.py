"""From order lines to demand: the rows that fit a filter, their growth, and their sums."""
