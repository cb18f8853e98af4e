"""SAPHIR's Level 1 to L2-UTH and L2B-UTH."""
