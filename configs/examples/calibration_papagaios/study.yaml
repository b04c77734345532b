# The Papagaios network of CEMIG, tested against ten years in which part of feeder 1 fails three times as often.
# Network: A. C. R. Guimarães, MSc thesis, UNIFEI, 2006, tables B.1 to B.3. The case is from its chapter 4.
study: calibration
title: {en: "Calibration of the Papagaios network", pt: "Calibração da rede de Papagaios"}
network: network/
ties: ideal
restoration: race
observed: observed.csv
methods: [intrinsic_error, moments, evolution_strategy]
class_width: 0.1
assumptions:
  - en: The observations are simulated, not CEMIG's, with the rates of LD0001 to LD0007 times 3. All lines of feeder 1 are adjusted, so its true factor is 2.18; the others are sound, and a positive test on them is a false alarm.
    pt: As observações são simuladas, e não da CEMIG, com as taxas de LD0001 a LD0007 vezes 3. Todas as linhas do alimentador 1 são ajustadas, e seu fator verdadeiro é 2,18; os demais estão corretos, e um teste positivo neles é alarme falso.
