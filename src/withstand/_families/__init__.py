"""Distribution families, as small immutable objects."""
