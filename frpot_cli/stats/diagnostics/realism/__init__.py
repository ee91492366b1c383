"""Whether simulated events look like observed ones, without being copies of them."""
