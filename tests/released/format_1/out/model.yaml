format_version: 1
frpot_version: 1.0.0
events: 40
years: 6.0
risk: mean
calibrated: true
threshold: 15.112827501649118
events_per_year: 6.666666666666667
margins:
  xi: 0.0022176712756303285
  method: independence
  converged: true
  on_bound: false
dependence:
  model: brown-resnick
  variogram: matern
  parameters:
    kappa: 31.57409033117247
    nu: 1.0
    tau_s: 135.82530500348432
    anisotropy: 1.0
    angle: 0.0
    tau_t: 23.44378910852382
    velocity_x: 0.9434840439371349
    velocity_y: -1.0534428531882472
  ground_velocity:
    x: 0.9434840439371349
    y: -1.0534428531882472
  method: calibrated
  estimated:
  - kappa
  - tau_s
  - tau_t
  - velocity_x
  - velocity_y
  objective: 0.01531244464144894
  converged: true
  on_bound: []
  details:
    rounds: 3
    extremogram_rmse: 0.12333878046108744
    release: 0.7085056231330984
    radius_gain: 0.9983370176335966
    risk_scale: 1.0685600902187777
    risk_xi_alone: -0.1643684119790021
    cell_xi: 0.002217671275630355
  warnings: []
uncertainty:
  method: bootstrap
  unit: seasons
  units: 6
  replicates: 2
  level: 0.95
  failed: 0
  failures: {}
  not_converged: 0
  on_bound: 0
  estimates:
    xi:
      estimate: 0.0022176712756303285
      standard_error: 0.06767286291287215
      lower: -1.3924265978467758
      upper: 1.3968619403980365
    kappa:
      estimate: 31.57409033117247
      standard_error: 8.981484625444768
      lower: 0.05393549374542077
      upper: 10000.0
    tau_s:
      estimate: 135.82530500348432
      standard_error: 24.978862026398772
      lower: 2.1440202908780486
      upper: 8604.63567335655
    tau_t:
      estimate: 23.44378910852382
      standard_error: 2.465488290843519
      lower: 2.567143515712518
      upper: 214.09447676024996
    velocity_x:
      estimate: 0.9434840439371349
      standard_error: 0.9681505599051416
      lower: -19.008762276094437
      upper: 20.89573036396871
    velocity_y:
      estimate: -1.0534428531882472
      standard_error: 0.07030215828884546
      lower: -2.5022732697572647
      upper: 0.3953875633807704
    ground_velocity_x:
      estimate: 0.9434840439371349
      standard_error: 0.9681505599051416
      lower: -19.008762276094437
      upper: 20.89573036396871
    ground_velocity_y:
      estimate: -1.0534428531882472
      standard_error: 0.07030215828884546
      lower: -2.5022732697572647
      upper: 0.3953875633807704
    events_per_year:
      estimate: 6.666666666666667
      standard_error: 0.1290994448735808
      lower: 4.537798144510381
      upper: 9.794275335541597
    risk_level_10:
      estimate: 19.621427719312216
      standard_error: 0.41445744955780695
      lower: 15.766825855914561
      upper: 1.5059648680826062e+34
    risk_level_50:
      estimate: 21.36040248713416
      standard_error: 0.2554867725654777
      lower: 17.639263789811693
      upper: 3.608083969535343e+88
    risk_level_100:
      estimate: 22.111252447104086
      standard_error: 0.14827363934046883
      lower: 19.445790896822004
      upper: 5.649699783243069e+76
    risk_level_200:
      estimate: 22.8632574805995
      standard_error: 0.020744785785729233
      lower: 22.39819716211245
      upper: 7551862230852689.0
    risk_level_1000:
      estimate: 24.61382367469126
      standard_error: 0.3435186063626576
      lower: 19.064555549469084
      upper: null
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
  dependence:
    model: brown-resnick
    variogram: matern
    method: calibrated
    fixed:
      anisotropy: 1.0
      nu: 1.0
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
    method: bootstrap
    unit: seasons
    replicates: 2
    level: 0.95
    seed: 1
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
  fit-dependence:
    frpot_version: 1.0.0
    settings: 3b650766cce06d28
    files: {}
