# 100 lines and transformers of ELETROSUL, with laws fitted to their outages of 1991 to 2000. Money is R$ of the time.
# Data: C. J. Tondello, "Uma metodologia para gerenciamento do risco de empresas de transmissão", MSc dissertation,
# UFSC, 2001, table 5.38. The variants are its tables 6.3, 6.4 and 6.7; with --set rule.kp=10, 6.5 and 6.6.
study: transmission
title: {en: "ELETROSUL, 2001: revenue lost to outages", pt: "ELETROSUL, 2001: receita perdida por desligamentos"}
assets: assets.csv
scheduled_hours: scheduled_hours_inferred.csv
rule: {preset: computed_2001, kf: 150, kp: 0}   # the dissertation's base case charges forced outages only
simulation: {years: 100000, seed: 1}
risk:
  thresholds_pct: [1.5, 2, 2.5, 3, 3.5]
variants:
  allowance: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
  kf: [50, 75, 100, 125, 150, 175, 200, 225, 250]
  kf_over_kp: [5, 7.5, 10, 12.5, 15, 17.5, 20, 22.5, 25, 27.5, 30]
  cases:
    - {name: scheduled, kp: 10}
assumptions:
  - en: The scheduled hours are not published. They are inferred from the published results, and good for totals only.
    pt: As horas programadas não foram publicadas. Elas são inferidas dos resultados publicados e só valem para totais.
  - en: The form of the Weibull laws and their units are inferred, as those that reproduce the published results.
    pt: A forma das leis de Weibull e suas unidades foram inferidas, por reproduzirem os resultados publicados.
