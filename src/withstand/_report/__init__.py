"""Tables and plots of figures computed elsewhere."""
