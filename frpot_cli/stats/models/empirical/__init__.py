"""New events from observed ones: moved, perturbed and rescaled as normal scores."""
