"""Top-of-atmosphere fluxes from ScaRaB's radiances."""
