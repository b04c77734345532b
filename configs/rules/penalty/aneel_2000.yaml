# The fines of ANEEL Resolution 24/2000, for historical studies. The resolution itself was not consulted.
title: {en: "ANEEL Resolution 24/2000, no longer in force", pt: "Resolução ANEEL 24/2000, já revogada"}
values:
  penalty_factor: 10             # kei, from 10 to 50
  dmic_basis: per_interruption   # every interruption over the standard is charged
sources:
  penalty_factor: &thesis
    status: secondary
    source:
      en: A. C. R. Guimarães, MSc thesis, UNIFEI, 2006
      pt: A. C. R. Guimarães, dissertação de mestrado, UNIFEI, 2006
  dmic_basis: *thesis
  penalty_cap:
    status: unconfirmed
    source: {en: The thesis names no cap, pt: A dissertação não cita teto}
