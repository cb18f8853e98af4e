"""A Level-1 file's bytes to a table of scans, whichever way it spells its datasets."""
