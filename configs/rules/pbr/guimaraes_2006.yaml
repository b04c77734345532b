# A. C. R. Guimarães, "Confiabilidade de Sistemas de Distribuição: Calibração de Dados e Mecanismos
# para Avaliação de Desempenho", MSc thesis, UNIFEI, 2006, chapter 5.
title: {en: "an academic proposal, not a regulation", pt: "uma proposta acadêmica, não um regulamento"}
values:
  dead_band: [0.3, 0.2]   # below and above the standard
  bonus_factor: 1
  penalty_factor: 10
  bonus_cap: 10           # yearly bills, per load point, index and year
  penalty_cap: 10
  dmic_basis: per_interruption
sources:
  dead_band: &thesis
    status: confirmed
    source:
      en: A. C. R. Guimarães, MSc thesis, UNIFEI, 2006
      pt: A. C. R. Guimarães, dissertação de mestrado, UNIFEI, 2006
  bonus_factor: *thesis
  penalty_factor: *thesis
  bonus_cap: *thesis
  penalty_cap: *thesis
  dmic_basis:
    status: unconfirmed
    source: {en: Inferred from the thesis's tables, pt: Inferido das tabelas da dissertação}
