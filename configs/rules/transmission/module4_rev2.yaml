# The variable portion as in ANEEL's Regras dos Serviços de Transmissão, Module 4, Section 4.3, revision 2
# (REN 1.137/2025). Only parts of the legal text were consulted: `sources` says how far each value is confirmed.
# To change values, give `rule.values` in a study, or copy this file and name it in `rule.rule_set`.
title:
  en: Transmission Services Rules, Module 4, revision 2, in force since 30 October 2025
  pt: Regras dos Serviços de Transmissão, Módulo 4, revisão 2, em vigor desde 30 de outubro de 2025
values:
  ko:   # forced outages, by kind of function
    {line: 150, transformer: 150, general_module: 150, reactor: 150, static_compensator: 150, series_capacitor: 150,
     shunt_capacitor: 100, synchronous_condenser: 50, insulated_cable: 50, dc_line: 50}
  kp:   # scheduled outages, and forced ones after full_rate_min
    {line: 10, transformer: 10, general_module: 10, reactor: 10, static_compensator: 7.5, series_capacitor: 7.5,
     shunt_capacitor: 5, synchronous_condenser: 2.5, insulated_cable: 2.5, dc_line: 10}
  free_h:   # of preventive maintenance in any period of free_years
    {line: 20, transformer: 20, reactor: 20, static_compensator: 20, series_capacitor: 20, shunt_capacitor: 20,
     synchronous_condenser: 1080}
  free_years:
    {line: 6, transformer: 3, reactor: 3, static_compensator: 3, series_capacitor: 3, shunt_capacitor: 3,
     synchronous_condenser: 5}
  frequency_standard: {reactor: 1}   # outages a year
  min_duration_min: 1
  full_rate_min: 300
  yearly_free_h: {forced: 0, scheduled: 0}
  restriction_factor: 1
  caps: {monthly: 0.5, function_year: 0.25, concession_year: 0.125, keep_carrying: false}
  suspension: {enabled: false, days: 30}
  urgent_ko: 50
  overrun: {first_factor: 1.5, first_min: 30, later_factor: 5}   # factors are multiples of kp
  exemption_h: {reactor_spare: 3, reactor_transport: 72, transformer_phase: 3}
  grace_months: 6
  cancellation: {share: 0.2, notice_days: 5}
  delay: {full_days: 60, last_day: 90, later_share: 0.25, instalments: 18}
sources:   # a value with no entry is an unconfirmed recollection
  ko.reactor: &annex
    status: secondary
    source: {en: "Annex I, as cited by the PoliVSR study (2026)", pt: "Anexo I, citado pelo estudo PoliVSR (2026)"}
  kp.reactor: *annex
  frequency_standard.reactor: *annex
  free_h: &maintenance
    status: confirmed
    source: Diário Oficial da União 207, 30/10/2025, item 5.3
  free_years: *maintenance
  full_rate_min:
    status: secondary
    source: {en: "Item 4.2, as cited by the PoliVSR study", pt: "Item 4.2, citado pelo estudo PoliVSR"}
  caps:
    status: secondary
    source: {en: "Item 4.5, as cited by the PoliVSR study", pt: "Item 4.5, citado pelo estudo PoliVSR"}
  caps.keep_carrying:
    source: {en: A convention of Gridrisk, pt: Uma convenção do Gridrisk}
  suspension.days: {status: confirmed, source: "Diário Oficial da União 207, 30/10/2025, item 4.5.2"}
  suspension.enabled:
    source:
      en: Off, since which limits start it was not confirmed
      pt: Desligada, pois não foi confirmado quais limites a iniciam
  urgent_ko: {status: confirmed, source: "Diário Oficial da União 207, 30/10/2025, item 4.2.2"}
  overrun: {status: confirmed, source: "Diário Oficial da União 207, 30/10/2025, item 4.2.3"}
  exemption_h.reactor_spare: &reactor
    status: secondary
    source: {en: "Items 5.9 and 5.14, as cited by the PoliVSR study", pt: "Itens 5.9 e 5.14, citados pelo estudo PoliVSR"}
  exemption_h.reactor_transport: *reactor
