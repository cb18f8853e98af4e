"""One level of Level 1 from another: samples to pixels (1A2), and pixels to MADRAS's (1A3)."""
