"""Commands for trying it out, and for developers."""
