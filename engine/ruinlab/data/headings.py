"""What column names mean, in English and the main European languages."""

import re
import unicodedata


def words(name: str) -> str:
    """A name as plain lower-case words: "ClaimAmount_€" is "claim amount"."""
    spaced = re.sub(
        r"(?<=[a-z])(?=[A-Z])|(?<=[^\W\d])(?=\d)", " ", name[:2000].replace("#", " no ")
    )
    letters = unicodedata.normalize("NFKD", spaced.casefold())
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+", bare))


class Meaning:
    """Whole words, and stems that may also sit inside a compound."""

    def __init__(self, whole: str, stems: str = "") -> None:
        self._pattern = re.compile(rf"\b(?:{whole})\b" + (f"|{stems}" if stems else ""))

    def fits(self, name: str) -> bool:
        return bool(self._pattern.search(words(name)))


AMOUNT = Meaning(
    "amt|loss|losses|size|paid|payments?|costs?|severity|importe?|importo|monto|cout|charge|kwota",
    "amount|incurred|betrag|hohe|aufwand|zahlung|montant|bedrag|bel[oø][bp]|сумма|金额|金額",
)
MAYBE_AMOUNT = Meaning(
    "claims?|values?|valor|valore|valeur|wert|total|gross|net|damages?|sinistres?|siniestros?|"
    "schaden|schade|skade|skada|indemnity|ultimate|settlement"
)
NOT_AMOUNT = Meaning(
    "id|no|nr|num|nb|number|numero|ref|reference|index|idx|row|key|code|zip|postcode|count|counts|"
    "age|type|class|status|flag|ratio|rate|pct|percent|share|limit|deductible|retention|lag|delay|"
    "days|month|quarter|phone|frequency|unnamed|rownames|cause|category|location|cent(?:er|re)",
    "nummer|anzahl|claimid|claimno|policyno|schadennr",
)
CONTRACT = Meaning("policy|police|contract|customer|insured|vehicle|alae|expenses?|reserves?")
PREMIUM = Meaning(
    "prem|primes?|primas?|premio|gwp|nep|gep|ep", "premi(?:um|e)|pramie|beitrag|exposure"
)
SUM_INSURED = Meaning("sums? insured|insured (?:value|sum|amount)|tsi|tiv|si", "versicherungssumme")
GROUP = Meaning(
    "lines?|lob|class|segment|portfolio|product|company|entity|grcode|grname|branche?|sparte|ramo|"
    "gesellschaft|compagnie|societe|compania|maatschappij|peril|measure|basis"
)
CENSORED = Meaning("capped|at limit", "censor|censur|zensiert")
CURRENCY_NAME = Meaning("currency|ccy|devise|wahrung|valuta|moneda")
DAY = Meaning("day|dt|dol|dato|fecha|when|time|timestamp|occurred", "(?<!up)date|datum|дата|日")
YEAR = Meaning("yr|ay|uy|uwy|annee|exercice|ano|anno|ar|aar|rok|год", "year|jahr|jaar|年")
PERIOD = Meaning("month|quarter|period|periode|monat|mois")
OCCURRENCE = Meaning(
    "loss|dol|ay|event|claim|sinistre|siniestro", "accident|occur|incident|schade|skade|survenance"
)
NOT_OCCURRENCE = Meaning(
    "dob|born|built|model|vehicle|car|construction|inception|expiry|renewal|licen[cs]e|age|years|"
    "export|exported|valuation|as of|as at|development|dev",
    "birth|geburt|naissance|baujahr",
)
ORIGIN = Meaning(
    "ay|uy|uw|uwy|yoa|acc|cohort|loss (?:year|date|period|quarter)|policy year",
    "origin|accident|underwriting|occur|survenance|anfall|schadenjahr|schadejaar|skadear",
)
AGE = Meaning(
    "dy|age|months|delay|maturity|calendar|cy|as of|as at|payment (?:year|period|date)",
    "dev|lag|valuation|abwicklung|entwicklung|ontwikkel|deroul|desarrollo",
)
INCREMENTAL = Meaning("incr|inc|non cumulative|non cumules?", "in[ck]rement|decumul")
CUMULATIVE = Meaning("cum", "[ck]umul")
EXPOSURE = Meaning("units|policies", "exposure")

TOTAL_WORD = (
    r"(?:(?:grand |sub-? ?|sous-)?total(?:s|e|es|t)?|totaal|totaux|sum|summ[ae]|somme|suma|i alt|"
    r"(?:gesamt|zwischen)summe|(?:ins)?gesamt|razem|итого|всего|合计|合計)"
)
NAMES_TOTAL = rf"(?:^|[^a-zà-я]){TOTAL_WORD}(?:[^a-zà-я]|$)"
SUMMARY_WORD = (
    r"(?:mean|average|avg|median|min|max|minimum|maximum|mittelwert|moyenne|"
    r"st(?:andar)?d?\.? ?dev(?:iation)?|sd|variance|skewness|"
    r"count|rows|records|number of \w+|anzahl)"
)
