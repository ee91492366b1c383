# What make_sample_data.py draws from. Every value is invented: nothing here describes a real climate.
seed: 1990

index:                      # a daily autoregression with unit variance, like the NAO
  daily_correlation: 0.9
  winter_sd: 0.5            # of a shift shared by all days of one winter

gusts:
  winters: [1990, 2009]     # the years in which the first and the last start
  background: 9.5           # m/s over the sea
  seasonal_amplitude: 0.12  # of the background, which peaks in mid-January
  land_factor: 0.8
  storm_log_odds: -3.9      # that a storm passes in a 3-hour step...
  index_effect: 0.7         # ...plus this times the index...
  seasonal_effect: 0.5      # ...plus this times the cosine of the time from mid-January
  strength: {location: 11, scale: 8, xi: -0.15}   # generalized Pareto, m/s at the core
  velocity: [55, 15]        # km/h east and north, on average
  velocity_sd: 10
  radius: [430, 300]        # km along and across the track
  lifetime: 14              # hours; the standard deviation of a storm's rise and fall

rain:
  years: [2013, 2018]
  resolution: 0.1           # mm
  widespread:
    episodes_per_year: 30
    strength: {location: 1, scale: 2.6, xi: -0.25}   # mm in the wettest hour
    range: 14               # km
  convective:
    episodes_per_year: 30
    strength: {location: 6, scale: 7, xi: 0.25}      # mm in an hour at a shower's core
    range: 2.5
