format_version: 1
frpot_version: 1.0.0
method: independence
xi: -0.16577709117348455
threshold: 15.112827501649118
events: 40
years: 6.0
quantile: 0.6799031285430259
values_per_cell: 120
location_shift: 0.0
ties: 0
risk_of_location: 15.112827501649118
converged: true
on_bound: false
cells:
  total: 19
  pooled: 0
  without_excess: 0
  at_lower_bound: 0
excesses:
  min: 39.0
  median: 39.0
  max: 39.0
scale:
  min: 2.000366125083747
  median: 3.8533675527075832
  max: 6.587329588038275
location:
  min: 14.2564458466681
  median: 14.931343681742584
  max: 17.091496606063636
local_xi:
  min: -0.7860595703125002
  median: -0.18044433593750017
  max: 0.3171630859374999
warnings: []
settings:
  input:
    files:
    - /study/archive.nc
    variable: wind
    months: null
    period: null
    domain: null
    exclude: null
    lower_bound: 0.0
    valid_range: null
    select: {}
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
  decluster:
    separation: 72h
    window: 48h
    rule: highest-first
  exceed:
    quantile: null
    threshold: null
    count: 40
    plots: false
  margins:
    method: independence
    xi: null
    scale: null
    location: null
    scale_covariates: null
    location_covariates: null
    exceedances: data
    threshold: null
lineage:
  decluster:
    frpot_version: 1.0.0
    settings: 38e199a24aaa00e6
    files:
      input.files: 48b72f39101815c3
  exceed:
    frpot_version: 1.0.0
    settings: 5fa29d553371cfaa
    files: {}
  fit-margins:
    frpot_version: 1.0.0
    settings: 24c86c6efdb9965a
    files: {}
