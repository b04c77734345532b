# Neutral values for a contract that brings its own curves. A copy of this file can hold `curves` too.
title: {en: "the study's own payment curves", pt: "as curvas de pagamento do próprio estudo"}
values:
  curve_axis: value
  bonus_factor: 1
  penalty_factor: 1
  dmic_basis: annual_maximum
