"""Two backends that offer the same stages, and the road from a design to its estimates."""
