"""Precipitable water from a folder of GRIB and NetCDF files."""
