format_version: 2
frpot_version: 1.1.0
events: 50
years: 9.967032967032967
risk: mean
calibrated: true
threshold: 12.174286219693844
events_per_year: 5.016538037486218
margins:
  xi: -0.1140296780090182
  method: independence
  converged: true
  on_bound: false
dependence:
  model: empirical
  parameters:
    move: 120.0
    noise: 0.3
    likeness: 0.8
    fading: 0.0
  method: cross-validation
  estimated: []
  objective: null
  converged: true
  on_bound: []
  details:
    parents: 50
    risk_scale: 3.4456060132499116
  warnings: []
  xi_note: Long return levels depend on the tail index, which is pooled from the cells
    and the risk. The risk alone gives 0.04.
climate:
  covariate: warming
  effect: scale
  estimated: false
  reference: 0.9
  observed_range:
  - 0.0
  - 0.9
  per_unit: 0.07000000000000002
  lower: 0.07000000000000002
  upper: 0.07000000000000002
  lowest_cell: 0.07
  highest_cell: 0.07
  description: Values change by +7.0% (as given) for each unit of warming. The record
    is brought to its last value, 0.9.
counts:
  dispersion: 0.8802039653468224
  storminess: 0.0
  seasons: 10
  observed_dispersion: 0.7204759191425859
  observed_strong_dispersion: 0.7204759191425859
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
    lower_bound: 0.0
    valid_range: null
    select: {}
    members: null
    leads: null
    interval: null
    calendar: null
    tail: upper
    units: null
    deaccumulate: false
    coarsen: null
    accumulation: null
    crs: null
    max_missing: 0.2
    jitter: null
  risk:
    functional: mean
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
  climate:
    covariate:
      file: /tmp/study/warming.csv
      column: null
      select: {}
      smooth: 1
    effect: scale
    per_unit: 0.07
  decluster:
    separation: 48h
    window: 24h
    rule: highest-first
  exceed:
    quantile: null
    threshold: null
    count: 50
    plots: false
  margins:
    method: independence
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
    settings: d3fc40573b977ea0
    files:
      input.files: 9e77c5f1ce77e682
      climate.covariate.file: 6168f4e7de0f4bf0
  exceed:
    frpot_version: 1.1.0
    settings: 9453d399861449ee
    files: {}
  fit-margins:
    frpot_version: 1.1.0
    settings: 24c86c6efdb9965a
    files: {}
  fit-dependence:
    frpot_version: 1.1.0
    settings: 97b3048dc72a865b
    files: {}
