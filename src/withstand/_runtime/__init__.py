"""The backend that runs the stages on the engine, and the road from a design to its estimates."""
