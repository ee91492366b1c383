# The paper's study of widespread rain (de Fondeville and Davison, section 7), by its own recipe.
# It needs MeteoSwiss's hourly CombiPrecip archive; put the files in data/, or set input.files.
input:
  files: data/combiprecip/CPC_00060_H_*.nc
  variable: CPC
  period: [2013-01-01, 2018-12-31]
  # The paper shows its region only as a map. This box holds the Sihl basin, south of Zurich.
  domain: {lon: [8.45, 8.95], lat: [46.98, 47.4]}
  lower_bound: 0
  jitter: {width: 0.1}   # set it to the step to which your files are rounded
risk: {functional: widespread}
decluster: {separation: 0h, window: 0h}   # the paper does not decluster its radar images
exceed: {count: 132}
margins: {method: independence}
dependence:
  variogram: matern
  method: gradient-score
  selection: ignored   # as in the paper, and biased; remove it to allow for the selection
  subsets: 1000
  subset_size: 30
  candidates: [{variogram: bernstein}]
simulate: {events: 10000, seed: 1}
output: ../results/paper-rain-widespread
