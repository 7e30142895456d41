"""The engines for suppliers that have limits or opening costs."""
