# Neutral values for a contract that brings its own curves. A copy of this file can hold `curves` too.
title: {en: "the study's own payment curves", pt: "as curvas de pagamento do próprio estudo"}
values:
  curve_axis: value
  bonus_factor: 1
  penalty_factor: 1
  dmic_basis: annual_maximum
sources:
  curve_axis: &default
    status: confirmed
    source: {en: "Gridrisk's default, not a regulation", pt: "Padrão do Gridrisk, não um regulamento"}
  curves: *default
  bonus_factor: *default
  penalty_factor: *default
  bonus_cap: *default
  penalty_cap: *default
  dmic_basis: *default
