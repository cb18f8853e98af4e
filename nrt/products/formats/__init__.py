"""The mission's formats, as one table each, and their file names."""
