"""What the words of a matrix's headers say."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from geoufl.inputs.fields.columns import looks_like_weight, plain, words_of
from geoufl.inputs.matrix.units import is_unit
from geoufl.inputs.read_options import Role

Side = Literal["demand", "sites"]
SIDES: tuple[Side, Side] = ("demand", "sites")


def _words(text: str) -> frozenset[str]:
    return frozenset("".join(words_of(word)) for word in text.split())


# These outrank the others: of a plant and a warehouse, the warehouse is the site.
_SUREST: dict[Side, frozenset[str]] = {
    "demand": _words("demand customer client point demandpoint"),
    "sites": _words("site facility warehouse depot candidate server"),
}
_THINGS: dict[Side, frozenset[str]] = {
    "demand": _SUREST["demand"]
    | _words(
        "cust market consumer user buyer retailer patient household shipto kunde kunden markt abnehmer klant "
        "kund klient cliente mercado mercato marché demanda demande asiakas müşteri odbiorca клиент "
        "потребитель 客户 需求点 顧客 고객"
    ),
    "sites": _SUREST["sites"]
    | _words(
        "facilities plant factory factories dc wh hub distributioncenter distributioncentre hospital clinic "
        "supplier "
        "datacenter datacentre cache werk lager standort fabrik magazijn fabriek entrepôt usine almacén "
        "planta fábrica bodega depósito armazém magazzino stabilimento impianto magazyn sklad varasto depo "
        "склад завод 仓库 工厂 倉庫 工場 창고"
    ),
}
_SUPPLIERS = _words(
    "supply supplier vendor plant factory factories port mill lieferant werk fabrik fabriek usine "
    "fournisseur planta fábrica proveedor stabilimento impianto завод 工厂 工場"
)
_AREAS = _words("area zone region district tract neighborhood neighbourhood village gebiet bezirk zona")
_PLACES = _words(
    "city town place location node store shop branch outlet station school office county state country zip "
    "zipcode postcode postal plz cep fips geoid taz ort stadt filiale ville commune magasin ciudad tienda "
    "loja municipio comune winkel"
)
_NUMBERING = _words(
    "id ids code no nr num number key ref name index label nummer numéro código codice cod kod nom nombre "
    "nome naam код номер 编号"
)
FROM = _words("origin orig from source src start input o von quelle origen origem origine")
TO = _words("destination to target dest dst end d nach ziel destino destinazione")
_TIMES = _words("time duration traveltime drivetime zeit fahrzeit dauer durée temps tiempo tempo durata")
_VALUES = _TIMES | _words(
    "distance dist length cost rate latency rtt ping value entfernung distanz distancia distanza afstand"
)
_RANKS = _words("rank ranking rang priority score rating tier level class size year month week day")
_MARGINS = _words(
    "weight demand population orders quantity qty volume requirement supply capacity fixedcost openingcost "
    "handlingcost rent total grandtotal totaldemand average mean minimum maximum nearest name address lat "
    "latitude lng longitude bedarf nachfrage gewicht kapazität fixkosten summe gesamt demanda demande "
    "oferta offre capacidad capacité población"
)
# What the readers, and pandas before them, call a column with no header: mostly a saved index.
NO_HEADER = re.compile(r"column \d+|Unnamed: \d+")


def unrepeated(header: str) -> str:
    """The readers tell a repeated header apart as "A (2)"."""
    return re.sub(r" \(\d+\)$", "", header)


def stem(header: str) -> str:
    """ "Customer No." and "CustomerID" become "customer"."""
    words = [word for word in words_of(header) if word not in _NUMBERING]
    return re.sub(r"(?<=..)(id|name|nr|nummer|code)$", "", "".join(words))


@dataclass(frozen=True)
class Terms:
    """A kind of matrix: the names of its settings, and the words for its sides."""

    setting: str
    role: Role
    """The input on the side "demand". In a supply matrix, the suppliers stand there."""
    one: str
    many: str
    surest: dict[Side, frozenset[str]]
    things: dict[Side, frozenset[str]]

    def role_of(self, side: Side) -> Role:
        return self.role if side == "demand" else side

    def called(self, side: Side) -> str:
        return self.many if side == "demand" else side

    def key(self, use: str) -> str:
        """The setting for a use such as "rows", or for a side's column."""
        return f"{self.setting}_{ {'demand': self.one, 'sites': 'site'}.get(use, use) }"

    def flag(self, use: str) -> str:
        return "--" + self.key(use).replace("_", "-")

    def names_things(self, header: str, side: Side) -> bool:
        """Whether the header is just a word for that side's points, such as "Customer ID" or "Plants"."""
        word = stem(header)
        return word in self.things[side] or word.removesuffix("s") in self.things[side]

    def side_of(self, header: str) -> Side | None:
        if self.names_things(header, "sites"):
            return "sites"
        is_area = self.role == "demand" and stem(header).removesuffix("s") in _AREAS
        return "demand" if is_area or self.names_things(header, "demand") else None

    def side_of_corner(self, corner: str) -> Side | None:
        """What the rows are. "Plant / Market" names them first, and "km to depot" does not name them."""
        first = re.split(r"(?i)[/\\|]|\s(?:to|vs\.?|x|-)\s", re.sub(r"\(.*\)", "", corner))[0]
        # "From warehouse" and "Customer location" say no more than "Warehouse" and "Customer".
        sides = {self.side_of(word) for word in words_of(first) if word not in FROM | _PLACES | _NUMBERING}
        return self.side_of(first) or (sides.pop() if len(sides) == 1 else None)

    def side_of_labels(self, labels: Iterable[str]) -> Side | None:
        """The side of ids such as "Depot 1" and "Depot 2"."""
        sides = {next(filter(None, map(self.side_of, words_of(label))), None) for label in labels}
        return sides.pop() if len(sides) == 1 else None


OUTBOUND = Terms("matrix", "demand", "demand", "demand points", _SUREST, _THINGS)
INBOUND = Terms(
    "supply_matrix",
    "supply",
    "supplier",
    "suppliers",
    {"demand": _words("supply supplier plant factory"), "sites": _SUREST["sites"] - {"server"}},
    {"demand": _SUPPLIERS, "sites": _THINGS["sites"] - _SUPPLIERS - {"hub", "server"}},
)


def names_ids(header: str) -> bool:
    """Whether the header is one for ids, of either side."""
    words = words_of(header)
    if NO_HEADER.fullmatch(header) or re.fullmatch(r"level_\d", header) or not words:
        return True
    known = _NUMBERING | _PLACES | FROM | TO
    is_known = any(OUTBOUND.side_of(word) or (len(word) > 1 and word in known) for word in words)
    return is_known or stem(header) in _PLACES or plain(header).endswith(("nr", "nummer", "code"))


def names_values(header: str) -> bool:
    """Whether the header is one for distances, such as "Drive time" or "km"."""
    words = words_of(header)
    return bool(_VALUES.intersection(words)) or (len(header) > 1 and is_unit(header))


def names_figure(header: str) -> bool:
    """Whether the header is one for numbers that are no ids, however much they look like them."""
    return names_count(header) or names_values(header) or names_margin(header)


def names_count(header: str) -> bool:
    """Whether the header is one for a count or a rank, such as "Demand", "Patients" or "No. of stores"."""
    words = words_of(header)
    if (_RANKS | {"of", "count", "total", "per"}).intersection(words):
        return True
    return not _NUMBERING.intersection(words) and looks_like_weight(header)


def names_times(header: str) -> bool:
    return bool(_TIMES.intersection(words_of(header)))


def names_margin(header: str) -> bool:
    """Whether the header is one that stands beside a wide table's ids, such as "Demand (t)" or "Total"."""
    return "".join(words_of(re.sub(r"\(.*\)", "", header))) in _MARGINS
