# The rule of 2010 to 2021, for historical studies. No value here is confirmed, and there is no table of
# limits: give the monthly, quarterly and yearly ones in the study. `vrc` is then the whole
# distribution-use charge, EUSD. Never mix these kei with today's formula.
title: {en: "PRODIST Module 8 from 2010 to 2021", pt: "PRODIST Módulo 8 de 2010 a 2021"}
values:
  pays: excess
  kei1: {lv: 15, mv: 20, hv: 27}
  month_h: 730
  min_duration_h: 0.05
  minimum: 0
  cap: {month: 10, quarter: 30, year: 120}
  cap_on: each_term
  longer_periods: net     # a quarter or a year pays what exceeds the payments within it; or added
  critical_day_deviations: 3
  emergency: {factor: 2612, exponent: 0.35}
