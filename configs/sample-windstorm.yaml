# The paper's windstorm study on the synthetic gusts of sample_data.
input:
  files: ../sample_data/gusts/synthetic_fg10_*.nc
  variable: fg10
  months: [10, 11, 12, 1, 2, 3]
  lower_bound: 0
risk:
  functional: mean
  region: {lon: [-1, 5.25], lat: [48.75, 52.5]}
decluster: {separation: 48h, window: 24h}
exceed: {count: 80}
dependence:
  variogram: matern
  fixed: {nu: 1}
occurrence:
  indices: {index: ../sample_data/synthetic_index.csv}
simulate: {events: 2000, seed: 1}
output: ../results/sample-windstorm
