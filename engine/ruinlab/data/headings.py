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
    "amt|loss|losses|size|paid|payments?|costs?|severity|importe?|importo|monto|cout|charge|kwota|"
    "cost[eo]|custo|montante|pag(?:ad|at)?o|payee?s?|regles?|reglements?|betaald|[bg]ezahlt",
    "amount|incurred|betrag|hohe|aufwand|zahlung|montant|bedrag|bel[oø][bp]|сумма|金额|金額|"
    "schadens?summe|schadelast|uitkering|indemni[sz]a[ct]|ers[at]+ning|kostnad",
)
WHOLE_AMOUNT = Meaning(
    "totale?|totaal|gross|net|brut|brutto|bruto|lordo|nett?o|ultimate", "incurred|gesamt|aufwand"
)
MAYBE_AMOUNT = Meaning(
    "claims?|values?|valor|valore|valeur|wert|total|gross|net|damages?|sinistres?|siniestros?|"
    "schaden|schade|skade|skada|indemnity|ultimate|settlement|totale|totaal|sinistr[oi]|brut|brutto|"
    "danno|prejuizo|leistung|indemnite|fgu|ground up",
    "gesamt|entschadigung",
)
THE_CLAIM = Meaning(
    "^(?:claims?|damages?|schaden|schade|skade|skada|sinistres?|siniestro|sinistro|danno|prejuizo)"
    "(?: (?:value|sum|eur|usd|gbp|chf))?$"
)
NOT_AMOUNT = Meaning(
    "id|no|nr|num|nb|number|numero|ref|reference|index|idx|row|key|code|zip|postcode|count|counts|"
    "age|type|class|status|flag|ratio|rate|pct|percent|share|limit|deductible|retention|lag|delay|"
    "days|month|quarter|phone|frequency|unnamed|rownames|cause|category|location|cent(?:er|re)|"
    "limite|plafond|massimale|deducible",
    "nummer|anzahl|claimid|claimno|policyno|schadennr",
)
OUTSTANDING = Meaning(
    "reserv[ea]s?|riserva|outstanding|os|o s|case(?: estimate)?$|provisions?|psap|pendiente|"
    "reserv|riservato|provisao",
    "ruckstellung|reserve|voorziening|hensættelse|avsetning",
)
EXPENSE = Meaning(
    "alae|ulae|expenses?|fees?|frais|honoraires|gastos|spese|legal (?:costs?|amount)|vat|tax"
)
# Amounts that stand beside a claim's own.
SIDE_AMOUNT = Meaning(
    "excess|xs|attachment|ceded|recours|recobros?|recupero|eigen risico|sb|scoperto|"
    "retained|commission",
    "franchi|franqui|selbstbe|selvrisiko|egenandel|sjalvrisk|recover|regress|salvage|subrog|reinsur|"
    "eigenanteil",
)
CONTRACT = Meaning(
    "policy|police|contract|customer|insured|vehicle|alae|expenses?|reserves?|"
    "worth|income|salary|wages|turnover|area|weight"
)
PAID = Meaning(
    "paid|payments?|pag(?:ad|at)?[oi]s?|payee?s?|regles?|reglements?|paiements?|betaald",
    "zahl(?:t|ung)|betalt",
)
INCURRED = Meaning(
    "reported|charges?|incurrid[oa]s?|incorridos?|onere|rbns", "incur|aufwand|schadelast|encouru"
)
PREMIUM = Meaning(
    "prem|primes?|primas?|premio|gwp|nep|gep|ep", "premi(?:um|e)|pramie|beitrag|cotisation|exposure"
)
SUM_INSURED = Meaning(
    "(?:sums?|amounts?|values?) insured|insured (?:value|sum|amount)|tsi|tiv|si|"
    "cover(?:age)? amount|amount of cover|hochstbetrag|"
    r"\w+ (?:assuree?s?|garantie?s?|asegurad[oa]|assicurat[oa]|segur(?:ad)?[oa])",
    "versicherungs(?:summe|wert)|deckungs(?:summe|betrag)|verzekerd|fors[ia]krings(?:sum|bel)",
)
_CLAIM = (
    "(?:claim|clm|loss|schaden?s?|skade|skada|sinistre|siniestro|sinistro|dossier|case|file|"
    "expediente|pratica|processo|vorgangs?)"
)
_NUMBER = "(?:id|no|nr|n|num|number|numero|nummer|ref|reference|identifier|key|code)"
_OF = "(?:(?:of|de|di|du|del|do|der|van) )?"
_CLAIMS = "(?:claims|losses|sinistres|siniestros|sinistri|sinistros|schaden|schades|skader|cases)"
CLAIM_ID = Meaning(f"^(?:{_CLAIM} ?{_NUMBER}|{_NUMBER}(?: o)? ?{_OF}{_CLAIM}|aktenzeichen|ucr)$")
REFERENCE = Meaning(f"^(?:{_CLAIM}|id|ref|reference|incident {_NUMBER})$")
CLAIM_COUNT = Meaning(
    f"^(?:(?:number|no|nb|nbre|num|nr|n|count|nombre|numero|anzahl|aantal|antal) ?{_OF}{_CLAIMS}|"
    f"{_CLAIM} ?(?:counts?|nb|cnt|anzahl|zahl|frequency)|counts?|anzahl|nombre|aantal|antal|"
    "freq(?:uency|uence|uenza|uentie)?|fre[cq]uencia|haufigkeit|effectifs?|nbre|stuck|falle)$"
)
GROUP = Meaning(
    "lines?|lob|class|segment|portfolio|product|company|entity|grcode|grname|branche?|sparte|ramo|"
    "gesellschaft|compagnie|societe|compania|maatschappij|peril|measure|basis|"
    "anlsid|analysis id|perspcode|summary id"
)
CENSORED = Meaning("capped|at limit", "censor|censur|zensiert")
CURRENCY_NAME = Meaning("currency|ccy|devise|wahrung|valuta|moneda")
DAY = Meaning(
    r"day|dt|dol|dato|fecha|when|time|timestamp|occurred|data(?= \w)",
    "(?<!up)date|datum|(?:schaden|buchungs|unfall)tag|дата|日",
)
YEAR = Meaning("yr|ay|uy|uwy|annee|exercice|ano|anno|ar|aar|rok|год", "year|jahr|jaar|年")
PERIOD = Meaning("month|quarter|period|periode|monat|mois")
OCCURRENCE = Meaning(
    "loss|dol|ay|event|sinistre|siniestro|sinistro|evento|origin",
    "accident|occur|incident|schade|skade|survenance|oc[ou]rrencia|accadimento|unfall|ereignis|anfall|"
    "eintritt|eingetreten|avvenimento",
)
OF_CLAIM = Meaning("claim")
REPORT = Meaning(
    "opened|open|entry|created|aviso|ouverture|apertura",
    "report|notif|advised|regist|meld|anmalan|declara|denuncia",
)
PAYMENT = Meaning(
    "paid|pay|payments?|trans|txn|booked|booking|posted|posting|cheque|pago|pagamento|paiement",
    "transact|transaktion|zahlung|buchung|reglement|betaal|betaling|boeking",
)
CLOSING = Meaning(
    "closed?|closing|closure|cloture|cierre|chiusura|finali[sz]ed|updated|modified",
    "settle|abschluss|schliess|schlossen|erledig|regulier|sluit|afgehandeld|encerra|liquida[zc]",
)
VALUATION = Meaning(
    "as of|as at|asof|dev|development|snapshot|arrete|inventaire|version",
    "valuation|valued|stichtag|bewertung|valoracion|valutazione|peildatum",
)
NOT_OCCURRENCE = Meaning(
    "dob|born|built|model|vehicle|car|construction|inception|expiry|renewal|licen[cs]e|age|years|"
    "export|exported|valuation|as of|as at|development|dev|effective|effet|policy (?:start|end)",
    "birth|geburt|naissance|baujahr|nacimiento|nascita|geboorte|evaluation|stichtag|vertragsbeginn",
)
ORIGIN = Meaning(
    "ay|uy|uw|uwy|yoa|acc|cohort|loss (?:year|date|period|quarter)|policy year",
    "origin|accident|underwriting|occur|survenance|anfall|schadenjahr|schadejaar|skadear",
)
AGE = Meaning(
    "dy|age|months|delay|maturity|calendar|cy|as of|as at|payment (?:year|period|date)",
    "dev|lag|valuation|abwicklung|entwicklung|ontwikkel|deroul|desarrollo",
)
# Alone, "inc" may as well be "incurred".
INCREMENTAL = Meaning(
    r"incr|inc pa(?:id|y\w*)|paid inc|non cumulative|non cumules?", "in[ck]rement|decumul"
)
MOVEMENT = Meaning("change|payment(?: amount)?$|transaction amount", "movement|mouvement|bewegung")
CUMULATIVE = Meaning("cum", "[ck]umul")
TO_DATE = Meaning("cum|to date|ptd|itd", "[ck]umul")
PRIOR = Meaning(
    "prior|earlier|before|older|pre|previous years|avant|ante|eerder|ouder|bis|vor|up to|"
    "hasta|jusqu|fino al?|ate|t m",
    "anteri|vorjahre|altjahre|fruher|preceden",
)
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
