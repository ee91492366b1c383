"""Event models, one package each, behind one interface."""
