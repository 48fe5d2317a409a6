"""Two backends behind one interface: a plan and a range of replications in, sums out."""
