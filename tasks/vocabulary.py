"""Other words, mostly Portuguese, for keys, columns and choices. They are offered in messages, never applied."""

import re
import unicodedata
from collections.abc import Iterable

_OTHER_WORDS = {
    "study": "estudo",
    "title": "título",
    "language": "idioma língua",
    "assumptions": "premissas",
    "network": "rede system",
    "system": "sistema network",
    "years": "anos",
    "seed": "semente",
    "breaker": "disjuntor",
    "recloser": "religador",
    "fuse": "fusível chave_fusível",
    "switch": "chave seccionadora",
    "tie": "interligação",
    "source": "fonte",
    "line": "linha lt",
    "transformer": "trafo transformador",
    "busbar": "barramento barra",
    "kind": "tipo type",
    "bus": "barra nó node",
    "feeder": "alimentador circuito",
    "substation": "subestação",
    "customers": "clientes consumidores ucs consumers",
    "load_point": "ponto_de_carga",
    "average_load_kw": "carga carga_média load demanda",
    "load_mw": "carga load demanda",
    "length_km": "comprimento extensão",
    "failure_rate_per_yr": "taxa_de_falha lambda",
    "repair_time_h": "tempo_de_reparo tempo_reparo mttr",
    "switching_time_h": "tempo_de_manobra tempo_de_chaveamento",
    "remote_control": "telecomando remote",
    "lv": "bt",
    "mv": "mt",
    "hv": "at",
    "non_urban": "rural não_urbano não_urbana",
    "voltage_class": "tensão classe_de_tensão voltage",
    "vrc": "tusd eusd",
    "set": "conjunto conj",
    "period": "período ano mês year month",
    "fec": "saifi",
    "dec": "saidi",
    "start": "início",
    "end": "fim término",
    "duration_min": "duração",
    "planned": "programada programado scheduled",
    "exclusion_code": "expurgo motivo_expurgo exclusion",
    "cause": "causa",
    "device_type": "dispositivo device",
    "needs_mobile": "mobile móvel",
    "install_year": "ano_de_instalação",
    "annual_revenue_brl": "rap receita receita_anual revenue",
    "asset_id": "ativo function",
    "function": "função ft asset_id",
    "scheduled_h_per_yr": "horas_programadas",
    "exempt": "isento",
}
_UNIT = r"(?: (?:per|por|h|hours|horas|min|minutes|minutos|yr|year|ano|km|m|kw|mw|kwh|mwh|brl|pct))+$"


def _parts(name: str) -> tuple[str, str]:
    """A name's letters and digits, without accents, and apart from them any unit that ends it."""
    plain = unicodedata.normalize("NFKD", name[:200]).encode("ascii", "ignore").decode().lower()
    words = " ".join(re.findall("[a-z0-9]+", plain))
    stem = re.sub(_UNIT, "", words)
    return stem.replace(" ", ""), words[len(stem) :].strip()


_MEANINGS = {name: {_parts(word)[0] for word in words.split()} for name, words in _OTHER_WORDS.items()}


def meant(word: str, known: Iterable[str]) -> str | None:
    """The known name that `word` is another word for."""
    stem = _parts(word)[0]
    return next((name for name in known if stem in _MEANINGS.get(name, ())), None)


def in_another_unit(title: str, name: str) -> bool:
    """Whether a title is the name, or another word for it, with a unit that differs."""
    (stem, unit), (own_stem, own_unit) = _parts(title), _parts(name)
    return (
        bool(unit)
        and not f"{own_unit} ".startswith(f"{unit} ")
        and (stem == own_stem or stem in _MEANINGS.get(name, ()))
    )
