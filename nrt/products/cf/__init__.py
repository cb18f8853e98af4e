"""Any of our files in CF's terms, for xarray and for `nrt export`. Nothing here needs xarray."""
