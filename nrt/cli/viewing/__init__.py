"""Commands for those who use the products."""
