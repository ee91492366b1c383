compute: {workers: 1}
decluster: {separation: 72h, window: 48h}
dependence:
  fixed: {anisotropy: 1, nu: 1}
exceed: {count: 40, plots: false}
input: {files: archive.nc, lower_bound: 0, variable: wind}
occurrence: {trend: true}
output: out
simulate:
  scenario: {}
  years: 50
uncertainty: {method: bootstrap, replicates: 2}
