"""The Gaussian field behind both dependence models, with a dense or a sparse factor."""
