format_version: 2
frpot_version: 1.1.0
events: 58
years: 7.978021978021978
risk: anywhere
calibrated: true
threshold: -0.5
events_per_year: 7.2699724517906334
margins:
  xi: 0.08287448877995973
  method: independence
  converged: true
  on_bound: false
dependence:
  model: empirical
  parameters:
    move: 120.0
    noise: 0.3
    likeness: 0.95
    fading: 0.0
  method: cross-validation
  estimated: []
  objective: null
  converged: true
  on_bound: []
  details:
    parents: 58
    risk_scale: 0.9283079277674341
  warnings: []
counts:
  dispersion: 1.1815254316161756
  storminess: 0.0
  seasons: 8
  observed_dispersion: 1.4927118858153339
  observed_strong_dispersion: 0.9619788941217511
settings:
  input:
    files:
    - /tmp/study/archive.nc
    variable: v
    stations: null
    table:
      station: null
      day_first: null
      decimal: null
      missing: null
      scale: null
    months: null
    period: null
    domain: null
    exclude: null
    lower_bound: null
    valid_range: null
    select: {}
    members: number
    leads: null
    interval: null
    calendar: null
    tail: lower
    units: null
    deaccumulate: false
    coarsen: null
    accumulation: null
    crs: null
    max_missing: 0.9
    jitter: null
  risk:
    functional: anywhere
    region: null
    variable: null
    weights: null
    area_weighted: null
    site: null
    band: 0
    pattern: null
    eof: null
    module: null
    parts: []
  decluster:
    separation: 48h
    window: 24h
    rule: highest-first
  exceed:
    quantile: null
    threshold: null
    count: null
    plots: false
  margins:
    method: record
    covariates: null
    xi: null
    scale: null
    location: null
    scale_covariates: null
    location_covariates: null
    exceedances: data
    threshold: null
  dependence:
    model: empirical
    variogram: matern
    method: calibrated
    fixed:
      move: 120.0
      noise: 0.3
    seed: 1
    candidates: []
    pairs: 50000
    distance_scale: null
    selection: exact
    subsets: null
    subset_size: null
    censor_below: null
    factor: auto
    neighbours: 30
    joint: false
    likelihood: conditional
    exceedances_per_year: null
    integration_points: null
  uncertainty:
    method: none
    unit: seasons
    replicates: 50
    level: 0.95
    seed: 1
lineage:
  decluster:
    frpot_version: 1.1.0
    settings: 161af4e6a29c4bd7
    files:
      input.files: c053029a9e1df1fa
  exceed:
    frpot_version: 1.1.0
    settings: 8f44ffe5b40c8c10
    files: {}
  fit-margins:
    frpot_version: 1.1.0
    settings: 842bb333262068a3
    files: {}
  fit-dependence:
    frpot_version: 1.1.0
    settings: 97b3048dc72a865b
    files: {}
