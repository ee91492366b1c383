"""The hand-set constants that shape a calibrated fit. Limits on work stand by the code."""

# The dependence is searched for on a subset of points.
REGION_POINTS, REGION_CELLS = 150, (12, 32)  # stand for the risk region: in all, and at each lag
SAMPLED_POINTS = 300  # uniform over the study; their 45,000 pairs give the extremogram
CLOSE_POINTS = 50  # near those, as short distances set the smoothness and the speed
PILOT_EVENTS = 2000  # far more than a record, so that the noise in the misfit is the record's
PASSES = 2  # of the curves and the radii, each adjusted to the other
LEVELS = (0.65, 0.75, 0.85)  # of the extremogram: high, yet passed ten times in 70 events
MEAN_WEIGHT = 3.0  # of its mean error, which sets the spread of areal totals
GAIN_WEIGHT, DRIFT_WEIGHT = 0.15, 0.5  # keep radii like an r-Pareto process's, and settled
MOST_DRIFT = 0.2  # beyond it, radii and curves are running away from each other
PULL = 0.004  # towards the start; it settles what the data leave open

# Bounds of fitted quantities. A fit that ends on one says so.
MOST_RELEASE = 0.95  # at 1, the field of a far cell would be divided by 0
LEAST_GAIN = 0.05  # the misfit takes its log
RISK_XI, CELL_XI = (-0.8, 0.9), (-0.6, 0.6)  # wider than any weather; L-moments need xi < 1
XI_SHIFTS = (-0.4, 0.0, 0.4, 0.8)  # tried on the cells' tails, per latent standard deviation

# Curves and tails.
TAIL_LEVEL = 0.72  # where a curve turns generalized Pareto: 20 excesses in 70 events
PRIOR_EVENTS = 40  # with this many events, a lag's shape and its cell's count the same
CELL_WEIGHT = 3.0  # of the cells' xi against the risk's; low, as cells share their events
RECORD_CHANCE = 0.05  # least chance that a sample of the observed size reaches its largest risk
MAXIMA_CAP = 0.97  # a quantile, so that one freak event cannot shift every cell's tail
RISK_PENALTY, FIELD_PENALTY = 1 / 3, 1.0  # on a shift of xi, if the maximum is the risk or not
EVEN_SHARE = 0.05  # of storm centres, so that a cell which the record missed can be one
MOST_OVERTAKEN = 0.6  # an r-Pareto process has a lag above the peak in at most half its shapes
