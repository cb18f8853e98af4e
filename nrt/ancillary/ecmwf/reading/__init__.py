"""A delivered file in, its fields that bear on water vapour out. A library is loaded when its format is first met."""
