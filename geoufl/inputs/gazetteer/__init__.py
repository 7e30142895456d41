"""Places without coordinates: the towns of the world, US ZIP codes, and GeoNames' files of postcodes."""
