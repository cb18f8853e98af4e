"""Compares two sets of flux footprints, cell by cell and pass by pass."""
