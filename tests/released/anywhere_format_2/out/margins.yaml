format_version: 2
frpot_version: 1.1.0
method: record
xi: 0.08287448877995973
threshold: -0.5
events: 58
years: 7.978021978021978
risk_of_location: -0.4999999999999996
converged: true
on_bound: false
cells:
  total: 12
  pooled: 0
  without_excess: 0
  at_lower_bound: 0
excesses:
  min: 10.0
  median: 12.0
  max: 18.0
scale:
  min: 4.681155677498382
  median: 5.469394052810689
  max: 7.673823378402827
location:
  min: -24.84664152770327
  median: -19.23652473977748
  max: -15.780895479857532
warnings: []
record:
  years: 7.97802197933197
  xi:
    min: 0.06300187260038921
    median: 0.08287448877995973
    max: 0.11141209845086913
  cells_with_few_peaks: 0
  threshold_peaks_per_year: 3.3303410440098045
  threshold_weights:
    8.0: 0.40589731861314726
    4.0: 0.25386586135546374
    2.0: 0.14876497751320528
    1.0: 0.092903997135476
    0.5: 0.058616958937716984
    0.25: 0.03995088644499107
  pooling:
    scale:
      spread: 0.2107357227400487
      skew: 0.0040547243710003155
      trend: 0.18788013354282024
      112 km: 0.2827308472006504
      73 km: 0.2409797611175503
      own: 0.20370513343479985
    shape:
      spread: 0.06097789093714096
      skew: 0.00043077064341600474
      trend: 0.05618212686706177
      112 km: 0.1777081132473746
      73 km: 0.34046989991611376
      own: 0.2527815086823784
  wild_count: 0
  wild: []
  unlikely: []
  breaks: []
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
