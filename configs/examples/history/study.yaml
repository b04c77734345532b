# An invented log of three feeders over four years, as a plain table. ANEEL's open-data files are read the same way.
study: history
title: {en: "Interruption log of an invented utility", pt: "Registro de interrupções de uma distribuidora fictícia"}
interruptions: interruptions.csv
feeders: feeders.csv       # their customers, without which a feeder has no DEC or FEC
devices: devices.csv       # the length that each type of device protects, for rates per km
months: {first: 2021-01, last: 2024-12}
assumptions:
  - en: The log is simulated. It describes no real utility.
    pt: O registro é simulado. Não descreve nenhuma distribuidora real.
