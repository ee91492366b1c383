"""The calibrated fit, which matches the generator's output to the observed events."""
