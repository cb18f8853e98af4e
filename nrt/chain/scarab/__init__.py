"""ScaRaB's Level 1 to L2-FLUX and L2B-FLUX."""
