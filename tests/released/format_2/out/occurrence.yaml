format_version: 2
frpot_version: 1.1.0
events_per_year: 5.016538037486218
left_out:
  days: 0
  events: 0
  days_by_covariate: {}
warnings: []
explained_variance: {}
days: 900
steps: 900
events: 50
converged: true
separation: false
null_deviance: 386.2064793175291
residual_deviance: 385.76104206681623
intercept: -58.22797927291272
terms:
  cycle:
    estimates:
    - -0.45327138426826025
    - -0.3993018215945236
    standard_errors:
    - 1.2309284521315949
    - 1.2047809648911285
    degrees_of_freedom: 2
    deviance: 0.13465236516071855
    p_value: 0.9348902066975383
    deviance_in_turn: 0.13379261156461553
    p_value_in_turn: 0.9352921806995814
  year:
    estimate: 0.02831476931135097
    standard_error: 0.05076884772801815
    odds_ratio: 1.0287194427747306
    degrees_of_freedom: 1
    deviance: 0.31164463914825546
    p_value: 0.576672718286759
    deviance_in_turn: 0.31164463914825546
    p_value_in_turn: 0.576672718286759
cycle_alone:
- -0.4517063428568994
- -0.39799520913594133
correlations: {}
seasons:
  season:
  - 1971
  - 1972
  - 1973
  - 1974
  - 1975
  - 1976
  - 1977
  - 1978
  - 1979
  - 1980
  steps:
  - 90
  - 90
  - 90
  - 90
  - 90
  - 90
  - 90
  - 90
  - 90
  - 90
  observed:
  - 5
  - 7
  - 2
  - 5
  - 6
  - 3
  - 5
  - 3
  - 6
  - 8
  expected:
  - 4.421440971600622
  - 4.533783975812615
  - 4.665660346221935
  - 4.792501410320017
  - 4.922591375409316
  - 5.04692045480909
  - 5.192808108965383
  - 5.333082424591752
  - 5.476900691257121
  - 5.614310241012117
  means: {}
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
  occurrence:
    trend: true
    harmonics: 1
    indices: {}
    eofs: {}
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
  fit-occurrence:
    frpot_version: 1.1.0
    settings: 6fefe58152d65b0b
    files: {}
