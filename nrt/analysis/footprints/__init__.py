"""Reads tables of footprints, for every command that takes one."""
