"""Runs the flux retrieval on a table of footprints, and scores it against the table's own fluxes."""
