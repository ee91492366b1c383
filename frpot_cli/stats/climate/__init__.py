"""How the margins change with a covariate, such as global temperature."""
