"""What a user can do when a quantity of the calibrated fit ends on a bound."""

_OUTLIERS = "Look for outliers or a cap among the events, or lower the threshold."
ADVICE = {
    "release": "Cells far from the risk region hardly respond to an event's risk, so they get "
    "ordinary weather even in the rarest events. Rely on the catalogue near the region, or bring "
    "input.domain and risk.region closer in size.",
    "radius_gain": "Storms hardly grow with their risk, so rare ones cannot be trusted. Free "
    "kappa in dependence.fixed, or use a smaller risk.region.",
    "risk_xi_alone": f"The risk's own tail index is implausible. {_OUTLIERS}",
    "cell_xi_alone": f"The cells' own tail index is implausible. {_OUTLIERS}",
    "xi_for_record": "The tail index was raised to the least that makes the largest event "
    "plausible, so that event sets the long return levels. Check its values in events.nc.",
    "xi_shift": "The cells' tails cannot match the events' largest values. Look for faulty cells, "
    "or try another dependence.variogram.",
    "lag_tails": "Another lag overtakes the peak in rare events, so these may be slow or "
    "impossible to draw. Shorten decluster.window.",
}
