"""Writes any format's table as HDF4 or NetCDF-3."""
