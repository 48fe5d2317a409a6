"""Systems of components, and how populations are assigned to them."""
