compute: {workers: 1}
dependence:
  fixed: {move: 120, noise: 0.3}
exceed: {plots: false}
input: {files: archive.nc, members: number, tail: lower, variable: v}
output: out
risk: {functional: anywhere}
simulate:
  keep_above: {return_period: 1}
  years: 100
