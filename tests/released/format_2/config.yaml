climate:
  covariate: {file: warming.csv}
  per_unit: 0.07
compute: {workers: 1}
dependence:
  fixed: {move: 120, noise: 0.3}
  model: empirical
exceed: {count: 50, plots: false}
input: {files: archive.nc, lower_bound: 0, variable: v}
occurrence: {trend: true}
output: out
simulate: {climate: 0.5, years: 100}
