# Daily summer rain at synthetic stations, in a climate that is 2 K warmer than the first year's.
input:
  files: ../sample_data/stations/synthetic_rain.csv
  stations: ../sample_data/stations/synthetic_stations.csv
  variable: rain
  units: mm
  lower_bound: 0
risk: {functional: anywhere}
climate:
  covariate: {file: ../sample_data/stations/synthetic_warming.csv, column: warming}
  effect: scale
simulate: {years: 2000, climate: 2.0}
output: ../results/sample-stations
