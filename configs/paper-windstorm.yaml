# The windstorm study of de Fondeville and Davison (section 6), by the paper's own recipe.
# It needs ERA-Interim's 3-hourly 10 m gusts at 0.75 degrees; put the files in data/, or use
#   frpot run configs/paper-windstorm.yaml --set input.files='/archive/era-interim/*.nc'
input:
  files: data/era-interim/fg10_*.nc
  variable: fg10
  months: [10, 11, 12, 1, 2, 3]
  period: [1979-01-01, 2014-12-31]
  # The paper shows its 605 cells only as a map. These boxes are a stand-in of about that size.
  domain: {lon: [-10.5, 12], lat: [42.75, 58.5]}
  exclude:
    - {lon: [5.25, 12], lat: [42.75, 48]}     # the Alps
    - {lon: [-2.25, 3], lat: [42.75, 43.5]}   # the Pyrenees
risk:
  functional: mean
  region: {lon: [-1, 5.25], lat: [48.75, 52.5]}   # Amsterdam, Brussels, London and Paris
decluster: {separation: 39h, window: 24h, rule: isolated}   # comes closest to its 1,561 peaks
exceed: {count: 63}
margins: {method: independence}
dependence:
  variogram: matern
  fixed: {nu: 1}
  # This ignores how storms were selected. Remove it for the default, calibrated fit.
  method: least-squares
  # The paper's second fit:
  # method: gradient-score
  # selection: ignored
  # subsets: 100
  # subset_size: 50
uncertainty: {method: jackknife}
# The paper's covariates, from ERA-Interim's sea-level pressure and 2 m temperature:
# occurrence:
#   harmonics: 0
#   eofs:
#     nao:
#       files: data/era-interim/msl_*.nc
#       variable: msl
#       months: [10, 11, 12, 1, 2, 3]
#       domain: {lon: [-90, 40], lat: [20, 80]}
#     temperature:
#       files: data/era-interim/t2m_*.nc
#       variable: t2m
#       months: [10, 11, 12, 1, 2, 3]
#       modes: [1, 3]
simulate: {events: 10000, seed: 1}
output: ../results/paper-windstorm
