study: distribution
title: {en: "A small utility, feeder by feeder", pt: "Uma pequena distribuidora, alimentador por alimentador"}
network: feeders/     # a folder for each network; the column set of load_points names the customer sets
storms: {per_year: 4, duration_h: 12, rate_factor: 40, repair_factor: 2}
simulation: {years: 10000, seed: 1}
assumptions:
  - en: The networks and the storms are made up.
    pt: As redes e as tempestades são fictícias.
