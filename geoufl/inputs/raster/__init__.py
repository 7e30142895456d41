"""A GeoTIFF as demand. `cells.py` leads through, and is imported only when there is one to read."""
