format_version: 2
frpot_version: 1.1.0
method: independence
xi: -0.4200135156046237
threshold: 12.174286219693844
events: 50
years: 9.967032967032967
quantile: 0.3557686068803829
values_per_cell: 50
location_shift: 0.0
ties: 0
risk_of_location: 12.174286219693844
converged: true
on_bound: false
cells:
  total: 12
  pooled: 0
  without_excess: 0
  at_lower_bound: 0
excesses:
  min: 32.0
  median: 32.0
  max: 32.0
scale:
  min: 7.820773819288941
  median: 9.125825331869722
  max: 12.594645737458263
location:
  min: 9.673079887842677
  median: 12.314797363036018
  max: 14.150549978712846
local_xi:
  min: -0.6626220703125003
  median: -0.4408203125000002
  max: -0.1341552734375002
warnings: []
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
