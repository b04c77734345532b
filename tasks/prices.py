"""A check on the price of energy not supplied, which is as often published per MWh as per kWh."""

from gridrisk.tasks.text import Text

# Surveys put a kWh not supplied at up to tens of dollars. In other currencies no figure is too high to be true.
_MOST_PER_KWH = {"BRL": 500, "USD": 500, "EUR": 500}
_PER_MWH = Text(
    "A kWh not supplied is priced at {} {}: check that this is not the price of a MWh.",
    "O kWh não suprido custa {} {}: confira se esse não é o preço do MWh.",
)


def note_dear_kwh(price: float, currency: str) -> list[Text]:
    return [_PER_MWH.format(price, currency)] if price > _MOST_PER_KWH.get(currency.upper(), price) else []
