# The paper's study of local downpours (de Fondeville and Davison, section 7), by its own recipe.
# It needs MeteoSwiss's hourly CombiPrecip archive; put the files in data/, or set input.files.
input:
  files: data/combiprecip/CPC_00060_H_*.nc
  variable: CPC
  period: [2013-01-01, 2018-12-31]
  # The paper shows its region only as a map. This box holds the Sihl basin, south of Zurich.
  domain: {lon: [8.45, 8.95], lat: [46.98, 47.4]}
  lower_bound: 0
  jitter: {width: 0.1}   # set it to the step to which your files are rounded
risk: {functional: max}
decluster: {separation: 0h, window: 0h}   # the paper does not decluster its radar images
exceed: {count: 132}                      # it gives this number only for widespread rain
margins: {method: independence}
dependence:
  variogram: bernstein
  method: censored
  subsets: 100
  subset_size: 10
  candidates: [{variogram: matern}]
simulate: {events: 10000, seed: 1}
output: ../results/paper-rain-max
