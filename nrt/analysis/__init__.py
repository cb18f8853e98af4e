"""What scientists do with products and footprints."""
