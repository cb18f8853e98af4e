"""Commands for scientists."""
