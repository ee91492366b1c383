# The paper's study of local downpours, on the synthetic rain of sample_data.
input:
  files: ../sample_data/rain/synthetic_CPC_*.nc
  variable: CPC
  lower_bound: 0
  jitter: {width: 0.1}
risk: {functional: max}
decluster: {separation: 12h, window: 0h}
exceed: {count: 90}
dependence:
  variogram: matern
  fixed: {nu: 1}
simulate: {events: 2000, seed: 1}
output: ../results/sample-rain-max
