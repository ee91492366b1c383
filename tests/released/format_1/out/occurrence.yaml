format_version: 1
frpot_version: 1.0.0
events_per_year: 6.666666666666667
left_out:
  days: 0
  events: 0
  days_by_covariate: {}
warnings: []
explained_variance: {}
days: 2160
steps: 2160
events: 40
converged: true
separation: false
null_deviance: 398.37336769666877
residual_deviance: 394.83767092037283
intercept: -225.73149111951062
terms:
  cycle:
    estimates:
    - 0.050572718750109234
    - -0.35485017549696585
    standard_errors:
    - 0.2279701361493862
    - 0.2301821412470428
    degrees_of_freedom: 2
    deviance: 2.476030211790885
    p_value: 0.28995918540318316
    deviance_in_turn: 2.4748110746292014
    p_value_in_turn: 0.2901359892939051
  year:
    estimate: 0.0967149667946263
    standard_error: 0.0942938786622613
    odds_ratio: 1.1015463515823234
    degrees_of_freedom: 1
    deviance: 1.0608857016667343
    p_value: 0.3030132638669004
    deviance_in_turn: 1.0608857016667343
    p_value_in_turn: 0.3030132638669004
cycle_alone:
- 0.05054773645538847
- -0.3546752230530285
correlations: {}
seasons:
  season:
  - 2290
  - 2291
  - 2292
  - 2293
  - 2294
  - 2295
  steps:
  - 360
  - 360
  - 360
  - 360
  - 360
  - 360
  observed:
  - 7
  - 6
  - 3
  - 6
  - 9
  - 9
  expected:
  - 5.189789715541939
  - 5.707926375453717
  - 6.276822433903212
  - 6.901248491930833
  - 7.586381634921335
  - 8.337831348254534
  means: {}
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
  occurrence:
    trend: true
    harmonics: 1
    indices: {}
    eofs: {}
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
  fit-occurrence:
    frpot_version: 1.0.0
    settings: 6fefe58152d65b0b
    files: {}
