"""Quicklooks."""
