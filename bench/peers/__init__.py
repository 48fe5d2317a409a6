"""Studies derived by hand in Numba, without withstand. races.py times them."""
