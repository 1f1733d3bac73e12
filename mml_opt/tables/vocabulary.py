"""The words of headers and labels, in the languages of European markets."""

# ruff: noqa: RUF001
from mml_opt.tables.text import plain


def _words(text: str) -> frozenset[str]:
    return frozenset(plain(text).split())


CURRENCIES = "eur usd gbp chf aud cad jpy cny inr sek nok dkk pln czk huf nzd brl mxn zar rub"
MONEY = _words(f"{CURRENCIES} euro euros dollar dollars cent cents ct kr öre zł kč 円")
MEASURES = _words("mw mwh kw kwh gw gwh kg t tonne tonnes ton tons lot lots unit units pcs")
UNITS = MONEY | MEASURES | _words("c m mn bn k percent pct per in")
FILLERS = UNITS | _words("marginal bid offer offered block step limit of the my our")
# These name the size on their own, and its unit after another word.
SIZES_ALONE = _words("mw mwh kwh units lots tonnes")

ENGLISH_VALUES = _words("value values valuation valuations price prices rate yield wtp mv")
ENGLISH_COSTS = _words("cost costs mc")
ENGLISH_SIZES = _words("quantity quantities qty size sizes volume volumes vol capacity")
ENGLISH = ENGLISH_VALUES | ENGLISH_COSTS | ENGLISH_SIZES | FILLERS | _words("amount cumulative")

# A column named from these two sets wins over one named from the two wider sets below.
VALUES = (
    ENGLISH_VALUES
    | ENGLISH_COSTS
    | _words("preis wert kosten prix valeur coût precio valor coste costo prezzo preço prijs")
)
SIZES = ENGLISH_SIZES | _words("menge volumen quantité cantidad quantità quantidade hoeveelheid")

YIELDS = _words("yield yields rendite rendement")
RATES = YIELDS | _words("rate taux tasa tasso taxa zins zinssatz rente ränta korko")
COSTS = ENGLISH_COSTS | _words(
    "kosten coût coûts coste costes costo costi custo custos kostnad kostnader omkostning "
    "omkostninger kustannus kustannukset koszt koszty náklady költség srmc"
)
MORE_VALUES = (VALUES | COSTS | RATES) | _words(
    "preise precios prezzi preços prijzen pris priser hinta hind cena ceny cijena kaina ár preț "
    "fiyat τιμή цена ціна valore waarde värde verdi værdi arvo wartość hodnota "
    "zahlungsbereitschaft px"
)
MORE_SIZES = SIZES | _words(
    "amount amounts nominal energy power mengen leistung energie kapazität betrag puissance "
    "capacité montant energía potencia capacidad potenza capacità capacidade vermogen capaciteit "
    "volym volum mängd mengde mængde effekt energi kvantitet kapacitet määrä volyymi teho kogus "
    "ilość wolumen moc množství množstvo objem výkon količina kiekis daudzums mennyiség "
    "cantitate miktar ποσότητα объем количество обсяг"
)
MORE_FILLERS = FILLERS | _words(
    "buy sell ask order grenz gebot gebots angebot angebots angebotene gebotene kauf verkauf "
    "offre offert offerte achat vente oferta ofertada ofertado compra venta venda offerta "
    "marginale bied bud tarjous raja de del di du d la van"
)
# Beside one of these a word such as 'price' or 'volume' is not the price or size of a step.
OTHER_FIGURES = _words(
    "total totale totaal gesamt summe sum min minimum mindest max maximum höchst average avg mean "
    "mittel start startup fix fixed reserve cap floor clearing market list share change date id "
    "accepted awarded allocated cleared zuschlag"
)

CUMULATIVE = _words("cumulative cumulated cum cumul running accumulated")
CUMULATIVE_SHORT = _words("kum kumm cumm acum akk ack accum skum")
CUMULATIVE_STEMS = _words(
    "cumul kumul kummul aufsummiert aufaddiert aufgelaufen laufend oplopend progressiv narastaj "
    "kertym halmoz göngyöl sukaupt birikimli αθροιστ σωρευτ накоп нарастающ кумул"
)
QUALIFIERS = MORE_FILLERS | CUMULATIVE_SHORT | CUMULATIVE
NEGATIONS = _words("non not nicht no niet ej ikke ei nie")

COUNTERS = _words("id no nr n index row rank step block unit auction") | {"", "unnamed 0"}
IDENTIFIERS = _words("no nr number nummer numero code")
DATES = _words(
    "date dates day time timestamp datetime datum tag zeit zeitstempel liefertag jour fecha día "
    "data dato dag tid päivä päivämäärä aika dzień den дата"
)
HOURS = _words(
    "hour hr he period interval quarter stunde uhrzeit heure hora ora uur timme tunti godzina "
    "hours periodo sp hourending tradingperiod 時刻コード"
)
STARTS = _words("start starting begin beginning from hb von anfang beginn début")
ENDS = _words("end ending ended he hourending bis ende fin")
# These mark the end of a period only beside a column of starts.
UNTIL = _words("to until till")
YEARS = _words("year jahr année año anno jaar år vuosi rok")
FORECAST_STEMS = _words("forecast fcst predict prognos vorhersag prévi pronóstic voorspel ennuste")
CUT_OFFS = _words("marginal clearing cutoff cut stop stopout mcp lmp lbmp grenzpreis")
CUT_OFFS |= _words("markträumungspreis")
PRICE_PARTS = _words("loss losses congestion cong component spread adder change")

SUBTOTALS = _words(
    "subtotal subtotals subtotale subtotaal zwischensumme teilsumme teilergebnis "
    "zwischenergebnis tussentotaal delsumma delsum välisumma mezisoučet részösszeg"
)
MEANS = _words(
    "average avg mean mittelwert durchschnitt moyenne promedio gemiddelde medel keskiarvo średnia"
)
TOTALS = (SUBTOTALS | MEANS) | _words(
    "total totals totale totali totales totaux totaal totalt sum summe summa suma somme somma "
    "soma gesamt insgesamt gesamtsumme gesamtergebnis ergebnis eindtotaal totalsumma ialt "
    "yhteensä kokku razem ogółem łącznie celkem součet spolu összesen végösszeg ukupno skupaj "
    "kopā toplam σύνολο итого итог всего разом общо σ 合计 合計 count rows"
)
STATISTICS = MEANS | _words("min minimum max maximum median")
SUMMARIES = TOTALS | STATISTICS | _words("all alle overall")
BESIDE_TOTALS = (MORE_FILLERS | MORE_VALUES | MORE_SIZES | DATES | HOURS) | _words(
    "grand sub sous général generale geral complessivo for all bids offers demand supply weighted"
)

BUYING = _words(
    "buy buyer buys bid purchase demand kauf nachfrage achat demande compra demanda acquisto "
    "domanda koop vraag köp kjøp køb osto kupno zakup nákup vétel покупка"
)
SELLING = _words(
    "sell seller sells ask offer sale supply verkauf angebot vente offre venta venda oferta "
    "vendita offerta verkoop aanbod sälj salg myynti sprzedaż prodej eladás продажа"
)
SIDE_INITIALS = [set(pair) for pair in ("bs", "cv", "kv", "av", "ks")]
# Under these headers B and S are names, not sides.
OWNERS = _words("name bidder plant unit id block zone grade product")
SIDES = _words("side direction seite richtung sens lado sentido riktning retning suunta strona")
