# Every method on Bus 2 of the Roy Billinton Test System. Load points' records locate the error within the feeder.
# System: Allan, Billinton, Sjarief, Goel and So, IEEE Transactions on Power Systems 6(2), 1991.
# Data and cases as in A. C. R. Guimarães, MSc thesis, UNIFEI, 2006, tables A.1 to A.6 and chapter 4.
study: calibration
title: {en: "Calibration of RBTS Bus 2", pt: "Calibração do RBTS Barra 2"}
network: network/
ties: ideal
restoration: race
observed: observed.csv
observed_load_points: observed_load_points.csv
methods: [intrinsic_error, moments, evolution_strategy, self_adaptive, sensitivity]
class_width: 0.034         # fitted to the thesis's figures, which do not state their classes
evolution_strategy: {sigma: 1}
evaluation:
  - name: power
    element_id: [LT001, LT004, LT007, LT010]
    true_factors: [0.2, 1, 2, 3, 5, 8]
    sample_sizes: [10, 100]
  - name: accepted factors
    element_id: [LT001, LT004, LT007, LT010]
    true_factors: 5
    database_factors: [1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14]
assumptions:
  - en: The observations are twenty simulated years, with the rates of feeder 1's main sections (LT001, LT004, LT007, LT010) times 5.
    pt: As observações são vinte anos simulados, com as taxas dos trechos principais do alimentador 1 (LT001, LT004, LT007, LT010) vezes 5.
