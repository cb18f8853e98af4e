"""The packaged tables, and the way to a station's own."""
