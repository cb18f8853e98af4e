"""Fits a station's SANN networks to footprints whose fluxes are known."""
