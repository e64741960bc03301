"""Lists of holdings, made up in the layouts of brokers and funds, and their value in money."""

import io
import math

import openpyxl
import pandas as pd
import pytest

from warmasv.data.currencies import conversions, pair_of
from warmasv.reader.holdings.columns import Wanted
from warmasv.reader.holdings.holdings import read_holdings
from warmasv.reader.holdings.matching import Names
from warmasv.risk.book.positions import positions_of
from warmasv.risk.book.valuation import Market

CLOSES = {"ALP": 40.0, "BRV": 110.0, "VOD.L": 250.0, "7203.T": 3000.0, "SAP.DE": 120.0}
CLOSES |= {"BRK-B": 400.0, "EURUSD": 1.25, "GBPUSD=X": 1.5, "USDJPY": 150.0}
BOOK = {"ALP": 10_000, "BRV": -4_400}


@pytest.fixture
def read(tmp_path):
    def positions(given, base=None, amounts=None, value=None, closes=CLOSES, **options):
        if isinstance(given, str | bytes):
            content = given if isinstance(given, bytes) else given.encode()
            (given := tmp_path / "book").write_bytes(content)
        held = read_holdings(given, Names(closes), Wanted(amounts, value is not None), options)
        return positions_of(held, Market.of(closes, base), value, {})

    return positions


def amounts_of(positions):
    return pytest.approx(positions.amounts.to_dict())


EXPORTS = {
    "Schwab": """\
"Positions for account Sample ...123 as of 04:00 PM ET, 2023/06/30"

"Symbol","Description","Qty (Quantity)","Price","Price Chng % (Price Change %)","Mkt Val (Market Value)","Cost Basis","Gain $ (Gain/Loss $)","% of Acct (% of Account)","Security Type"
"ALP","ALPHA WORKS","250","$40.00","0.5%","$10,000.00","$9,100.00","$900.00","129.03%","Equity"
"BRV","BRAVO MILLS","-40","$110.00","-1.2%","-$4,400.00","-$4,650.00","$250.00","N/A","Equity"
"Cash & Cash Investments","--","--","--","--","$2,150.00","--","--","27.74%","Cash and Money Market"
"Account Total","--","--","--","--","$7,750.00","$4,450.00","$1,150.00","--","--"
""",  # noqa: E501
    "Fidelity": """\
Account Number,Account Name,Symbol,Description,Quantity,Last Price,Current Value,Percent Of Account,Type
X1,Individual,SAMPX**,HELD IN MONEY MARKET,,,$2150.00,27.74%,Cash,
X1,Individual,ALP,ALPHA WORKS,150,$40.00,$6000.00,77.42%,Cash,
X2,Joint,ALP,ALPHA WORKS,100,$40.00,$4000.00,51.61%,Margin,
X2,Joint,BRV,BRAVO MILLS,-40,$110.00,-$4400.00,-56.77%,Short,
X2,Joint,Pending Activity,,,,-$12.50,,,

"The data in this file are for information only, and may be late."

"Services are provided by a sample broker, 900 Sample Street."

"Prices are delayed"

"Not advice"

"Not an offer"

"Not a statement"

"Date downloaded 06/30/2023 4:10 PM ET"
""",  # noqa: E501
    "Interactive Brokers' statement": """\
Statement,Header,Field Name,Field Value
Statement,Data,Period,"June 30, 2023"
Mark-to-Market Performance Summary,Header,Asset Category,Symbol,Prior Quantity,Current Quantity
Mark-to-Market Performance Summary,Data,Stocks,ALP,100,250
Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Quantity,Mult,Cost Basis,Close Price,Value
Open Positions,Data,Summary,Stocks,USD,ALP,250,1,9100,40,10000
Open Positions,Data,Lot,Stocks,USD,ALP,250,1,9100,40,10000
Open Positions,Data,Summary,Stocks,USD,BRV,-40,1,-4650,110,-4400
Open Positions,Total,,Stocks,USD,,,,4450,,5600
Trades,Header,DataDiscriminator,Asset Category,Currency,Symbol,Date/Time,Quantity
Trades,Data,Order,Stocks,USD,ALP,"2023-06-30, 10:00:00",150
""",  # noqa: E501
    "Interactive Brokers' query": """\
"ClientAccountID","CurrencyPrimary","Symbol","Quantity","MarkPrice","PositionValue","Side"
"U1","USD","ALP","250","40","10000","Long"
"U1","USD","BRV","40","110","4400","Short"
""",
    "Vanguard": """\
Account Number,Investment Name,Symbol,Shares,Share Price,Total Value,
11,ALPHA WORKS,ALP,250,40,10000,
11,BRAVO MILLS,BRV,-40,110,-4400,
11,SAMPLE FEDERAL MONEY MARKET FUND,SAMXX,2150,1,2150,



Account Number,Trade Date,Transaction Type,Investment Name,Symbol,Shares,Share Price,Net Amount,
11,2023-06-01,Buy,ALPHA WORKS,ALP,100,39,-3900,
""",
    "E*TRADE": """\
Account Summary
Account,Net Account Value,Total Gain $,Cash Purchasing Power
Sample -1234,7750.00,1150.00,2150.00

View Summary - All Positions
Symbol,Last Price $,Change $,Quantity,Price Paid $,Total Gain $,Value $
ALP,40.00,0.20,250.0000,36.40,900.00,10000.00
BRV,110.00,-1.30,-40.0000,116.25,250.00,-4400.00
CASH,,,,,,2150.00,
TOTAL,,,,,1150.00,7750.00,

Generated at Jun 30 2023 04:10 PM ET
""",
    "iShares": """\
Sample Core Fund
Fund Holdings as of,"Jun 30, 2023"
Shares Outstanding,"1,000.00"
Stock,"-"
\xa0
Ticker,Name,Sector,Asset Class,Market Value,Weight (%),Notional Value,Quantity,Price,Currency
"ALP","ALPHA WORKS","Industrials","Equity","10,000.00","129.03","10,000.00","250.00","40.00","USD"
"BRV","BRAVO INDEX SEP 23","Derivatives","Futures","0.00","0.00","-4,400.00","-4.00","110.00","USD"
"XTSLA","BLK CSH FND TREASURY","Cash and/or Derivatives","Money Market","2,150.00","27.74","2,150.00","2,150.00","1.00","USD"
\xa0
"The content herein is for information only."
""",  # noqa: E501
    "a German bank": """\
Depotübersicht;30.06.2023

Bezeichnung;Kürzel;Stück;Kurs;Kurswert;Währung
Alpha Works;ALP;250;40,00;10.000,00;EUR
Bravo Mills;BRV;40-;110,00;4.400,00-;EUR
Summe;;;;5.600,00;EUR
""",
    "a fund's own sheet": """\
Sector\tBloomberg Ticker\tL/S\tExposure ($000)
Industrials\tALP US Equity\tL\t10.0
Industrials Total\t\t\t10.0
Materials\tBRV US Equity\tS\t4.4
Materials Total\t\t\t-4.4
\t\t\t5.6
""",
    "two accounts": """\
Account 1
Symbol,Market Value
ALP,"6,000"
Total,"6,000"

Account 2
Symbol,Market Value
alp,"4,000"
BRV,"(4,400)"
Total,(400)
""",
    "shares held": "Ticker,Shares Held\nALP,250\nBRV,(40)",
    "contracts": "Symbol,Contracts,Multiplier\nALP,5,50\nBRV,-4,10",
    "cash between": "Name,Amount\nALP,10000\nCash,8000\nBRV,-4400",
    "no headings": "ALP,10000\nBRV,-4400\nTotal,5600",
    "amounts first": "Value,Ticker\n10000,ALP\n-4400,BRV",
    "decimal commas": "ALP;6.000,00\nBRV;-4400\nALP;4000",
    "a type": "Symbol,Type,Term,Value\nALP,Long,Short,10000\nBRV,Short,Long,4400",
    "a side": "Symbol,B/S,Value\nALP,BOT,10000\nBRV,Sell Short,4400",
    "a signed position": "Symbol,Position,Market Value\nALP,250,10000\nBRV,-40,4400",
    "titles": "Long positions\nSymbol,Value\nALP,10000\nShort positions\nSymbol,Value\nBRV,4400",
    "two sides": "Ticker,Long Market Value,Short Market Value\nALP,11000,1000\nBRV,,4400",
    "an exposure": "Symbol,Market Value,Exposure\nALP,10000,10000\nBRV,-120,-4400",
    "millions": "Symbol,Market Value $m\nALP,0.01\nBRV,-0.0044",
    "thousands": "Symbol,Value (kEUR)\nALP,10\nBRV,-4.4",
    "a title's units": "Holdings (in thousands of USD)\nSymbol,Value\nALP,10\nBRV,-4.4",
    "a row of units": "Symbol,Quantity,Price,Value\n,-,$,-\nALP,250,40,10000\nBRV,-40,110,-4400",
    "a row of scales": "Symbol,Price,Value\n,USD,(USD thousands)\nALP,40,10\nBRV,110,-4.4",
    "a row of noughts": "Ticker,Market Value\n,$000\nALP,10\nBRV,-4.4",
    "purchases below": "Symbol,Acquired,Value\nALP,,10000\nALP,01/02/2020,4000\n"
    "ALP,01/02/2021,6000\nBRV,01/02/2021,-4400",
    "trades and dividends below": "Symbol,Value\nALP,10000\nBRV,-4400\nTrade Date,Symbol,Value\n"
    "2024-01-02,ALP,4000\nDividends\nDate,Symbol,Amount\n2024-01-02,ALP,125",
    "exposures below": "ALP,10000\nBRV,-4400\nGross exposure,14400\nNet exposure,5600",
    "a fund's cash": "Name,Ticker,Shares,Market Value\nALPHA,ALP:xnys,250,10000\n"
    "BRAVO,BRV,-40,-4400\nUS DOLLAR,-,75,75\nSAMPLE TRSY OBLIG INST,,900,900",
    "pandas' series": pd.Series(BOOK).to_csv(),
    "pandas' frame": pd.DataFrame({"value": BOOK}).to_csv(),
    "unknown words": "Papier,Summa\nALP,$10000\nBRV,-$4400",
}


@pytest.mark.parametrize("export", EXPORTS)
def test_an_export_is_read_as_it_comes(read, export):
    assert amounts_of(read(EXPORTS[export])) == BOOK


def test_a_workbook_a_frame_and_a_mapping(read):
    frame = pd.DataFrame({"Ticker": [*BOOK], "Quantity": [250, -40], "Sector": ["a", None]})
    workbook, file = openpyxl.Workbook(), io.BytesIO()
    for row in (["Positions"], [], [*frame], *frame.to_numpy().tolist()):
        workbook.active.append(row)
    workbook.save(file)
    for given in (file.getvalue(), frame, frame.set_index("Ticker"), BOOK, pd.Series(BOOK)):
        assert amounts_of(read(given)) == BOOK


def test_cash_and_totals_are_told(read):
    positions = read(EXPORTS["Schwab"])
    assert (positions.cash, positions.currency) == (2150, "USD")
    assert "skipped the total 'Account Total'" in positions.notes
    assert "took 'Cash & Cash Investments' as cash" in positions.notes


def test_tickers_that_look_like_something_else(read):
    closes = {"CASH": 1.0, "TOTAL": 1.0, "NA": 1.0, "0700": 1.0}
    text = "Symbol,Value\nCASH,1\nNA,2\nTOTAL,3\n0700,4\nCash,5\nTotal,15"
    assert amounts_of(read(text, closes=closes)) == {"CASH": 1, "NA": 2, "TOTAL": 3, "0700": 4}


def test_other_spellings_of_a_ticker(read):
    positions = read("BRK.B,1\nNYSE:ALP,2\nSAP,3\nVOD LN Equity,4")
    assert amounts_of(positions) == {"BRK-B": 1, "ALP": 2, "SAP.DE": 3, "VOD.L": 4}
    assert [names for names, text in positions.doubts if "same listing" in text] == [("SAP.DE",)]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("ALP,60%\nBRV,-40%", {}),
        ("Ticker,Weight\nALP,0.6\nBRV,-0.4", {}),
        ("Ticker,Market Value,Weight (%)\nALP,12,60\nBRV,-8,-40\nCash,16,80", {}),
        ("Ticker,% of Net Assets\nALP,60\nBRV,-40", {}),
        ("ALP,0.6\nBRV,-0.4", {}),
        ("Ticker,Weight (%)\nALP,0.6\nBRV,-0.4", {}),
        ("Ticker,Weight (bps)\nALP,6000\nBRV,-4000", {}),
        ("Ticker,Size\nALP,60\nBRV,-40", {"amounts": "weights"}),
    ],
)
def test_weights_take_the_value_of_the_book(read, text, options):
    assert amounts_of(read(text, value=1000, **options)) == {"ALP": 600, "BRV": -400}


def test_an_option_says_what_an_unclear_column_is(read):
    text = "Ticker,Position\nALP,250\nBRV,-40"
    assert amounts_of(read(text, amounts="counts")) == BOOK
    assert amounts_of(read(text, amounts="money")) == {"ALP": 250, "BRV": -40}
    assert amounts_of(read("ALP;10.000\nBRV;-4.400", decimal=",")) == BOOK


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Ticker,Position\nALP,250", 'money or a count of shares. Give amounts="money"'),
        ("Ticker,Price,Amount\nALP,40,250", "money or a count"),
        ("Papier,A,B\nALP,1,2", "which of the columns 'A', 'B'"),
        ("ALP,60%\nBRV,40%", "weights. Give the value of the book as position="),
        ("ALP;1.000\nBRV;2.000", "decimals or for thousands"),
        ("ALP,1\nBRV,lots", "row 2"),
        ("ALP,lots\nBRV,1", "row 1"),
        ("ALP,\nBRV,1", "row 1"),
        ("ALP,n/a\nBRV,1", "row 1"),
        ("ALP,1O00\nBRV,1", "row 1"),
        ("Symbol,Value\nALP,1\nXYZ,--", "row 3"),
        ("Symbol,Value\nALP,100\n,35", "row 3"),
        ("name,amount", "holds nothing"),
        ("Symbol,Side,Value\nALP,Flat,1", "the side 'flat'"),
        ("Symbol,Price,Value,Type\nALP,40,1,Margin\nXYZ,250,2,Cash", "no prices of 'XYZ'"),
        ("Symbol,Price,Value\nALP,40,1\nCOP,110,2\nSUM,9,5", "no prices of 'COP', 'SUM'"),
        ("Name,Shares,Value\nALP,1,40\nSample Total Stock Index,9,700", "no prices of 'Sample"),
        ("ALP,1\nSample Cash Cows 100 ETF,2\nTotal SA,5", "no prices of 'Sample .*'Total SA'"),
        ("Symbol,Value\nALP,1\nXYZ,$1.5M", "row 3"),
        ("Ticker,Value,Put/Call\nALP,1,\nBRV,2,Put", "no prices of 'option on BRV'"),
        ("Symbol,Underlying,Value\nALP,ALP,1\nALP 240119P00035000,ALP,2", "no prices of 'ALP 24"),
        ("Date,Symbol,Value\n2024-01-02,ALP,1\n2024-01-03,ALP,2", "several dates"),
        ("Activity Date,Instrument,Quantity,Amount\n1/2/2024,ALP,5,($200.00)", "lists trades"),
        ("Symbol,Quantity\nEURUSD,1\nUSDJPY,1", "several currencies"),
        ("Symbol,Quantity,Currency\nALP,1,\nSAP.DE,1,EUR", "several currencies"),
        ("Cash,100", "holds nothing"),
        ("Trade Date,Symbol,Quantity\n2023-01-05,ALP,5", "lists trades"),
        ("ALP,1\nALPS,2", "no prices of 'ALPS'.*nearest name of a series is 'ALP'"),
        ("ALP,1\nTotal Bond Market Fund,2", "no prices of 'Total Bond"),
        ("Symbol,Name,Value\nALP,Alpha,1\nCOWS,Sample Cash Cows,2", "no prices of 'COWS'"),
        ("Symbol,Type,Value\nALP,Stock,1\nALP,Option,2", "no prices of 'option on ALP'"),
        ("Symbol,Value\nALP,1\nVOD.T,2", "no prices of 'VOD.T'"),
        ('Name,Value\nALP,"$52,000.00"\nBRV,"¥7,400,000"', "several currencies.*base="),
        ("Name,Value,Currency\nALP,1,USD\nBRV,1,EUR", "several currencies"),
        ("Name,Value\nALP,USD 1\nBRV,1 CHF", "several currencies"),
        ("Name,Shares\nALP,1\n7203.T,1", "several currencies"),
        ("Name,Value,Currency\nALP,1,XXQ", "currency 'XXQ'"),
    ],
)
def test_what_is_unclear_or_wrong_stops(read, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text)


def test_money_does_not_go_with_the_value_of_a_book(read):
    for text in ("ALP,30000\nBRV,500", "Name,Value\nALP,0.5\nBRV,0.5"):
        with pytest.raises(ValueError, match="Give one of them"):
            read(text, value=1e6)


ABROAD = {"SAP.DE": 15_000, "7203.T": 2_000, "VOD.L": 3_750}


@pytest.mark.parametrize(
    "text",
    [
        "Symbol,Quantity,Currency\nSAP.DE,100,EUR\n7203.T,100,JPY\nVOD.L,1000,GBp",
        "Symbol,Quantity\nSAP.DE,100\n7203.T,100\nVOD.L,1000",
        'Symbol,Value\nSAP.DE,"€12,000"\n7203.T,"¥300,000"\nVOD.L,"£2,500"',
        "Symbol,Value,Ccy\nSAP.DE,12000,EUR\n7203.T,300000,JPY\nVOD.L,250000,GBX",
        "Symbol,Value (USD),Ccy\nSAP.DE,15000,EUR\n7203.T,2000,JPY\nVOD.L,3750,GBP",
        'Symbol,Value\nSAP.DE,"$15,000"\n7203.T,"$2,000"\nVOD.L,"$3,750"',
        "Symbol,Qty,Price,Ccy\nSAP.DE,100,121,EUR\n7203.T,100,2990,JPY\nVOD.L,1000,2.51,GBP",
        # The value is in pounds beside a price in pence, and in dollars beside one in yen.
        "Symbol,Qty,Price,Value,Ccy\nSAP.DE,100,120,12000,EUR\n7203.T,100,3000,2000,JPY\n"
        "VOD.L,1000,250,2500,GBX",
        "Ticker,Market Value,Currency,Market Currency\nSAP.DE,15000,USD,EUR\n7203.T,2000,USD,JPY\n"
        "VOD.L,3750,USD,GBP",
        "Symbol,Qty,Value,Ccy\nSAP.DE,100,12000,EUR\n7203.T,100,2000,JPY\nVOD.L,1000,2500,GBX",
        "Symbol,Qty,Price,Value\nSAP.DE,100,120,12000\n7203.T,100,3000,300000\nVOD.L,1000,250,2500",
        "Symbol,Ccy,Value (Base),Value (Local)\nSAP.DE,EUR,12000,12000\n7203.T,JPY,1600,300000\n"
        "VOD.L,GBP,3000,2500",
        # As DEGIRO lays it out, where "Amount" is a count.
        "Product,Symbol/ISIN,Amount,Closing,Local value,,Value in USD\n"
        "SAP SE,SAP.DE,100,120,EUR,12000,15000\nTOYOTA,7203.T,100,3000,JPY,300000,2000\n"
        "VODAFONE,VOD.L,1000,250,GBX,250000,3750",
    ],
)
def test_holdings_abroad_are_converted_and_carry_their_currency(read, text):
    positions = read(text, "USD")
    assert amounts_of(positions) == ABROAD
    assert [(each.currency, each.exposure) for each in positions.holdings.values()] == [
        ("EUR", {"SAP.DE": 1, "EURUSD": 1}),
        ("JPY", {"7203.T": 1, "USDJPY": -1}),
        ("GBP", {"VOD.L": 1, "GBPUSD=X": 1}),
    ]


def test_a_cross_rate_and_cash_abroad(read):
    positions = read("Name,Value,Currency\n7203.T,300000,JPY\nCash,500,USD\nCash,7,EUR", "EUR")
    assert amounts_of(positions) == {"7203.T": 1600, "cash in USD": 400}
    assert positions.holdings["7203.T"].exposure == {"7203.T": 1, "USDJPY": -1, "EURUSD": -1}
    assert (positions.holdings["cash in USD"].exposure, positions.cash) == ({"EURUSD": -1}, 7)
    with pytest.raises(ValueError, match="prices of CHFEUR or EURCHF"):
        read("Name,Value,Currency\nALP,1,CHF", "EUR")


@pytest.mark.parametrize(
    ("text", "base", "amount", "doubt"),
    [
        ("Symbol,Shares\nVOD.L,1000", None, 2500, "taken to be in GBX"),
        ("Symbol,Shares,Currency\nVOD.L,1000,GBP", None, 250_000, "hundred times"),
        ("Symbol,Shares,Price,Currency\nVOD.L,1000,250,GBP", None, 250_000, "hundred times"),
        ("Symbol,Value\nALP,10\nXYZ,", None, 10, "'XYZ' and no amount"),
        ("Symbol,Shares,Price\nALP,10,90", None, 400, "right series"),
        ("Symbol,Shares\nALP,10", "EUR", 400, "taken to be in EUR"),
        ("Symbol,Value (USD),Currency\nALP,10,CHF", "USD", 10, "risk is left out"),
        ("ALP,10\nSAP.DE,0.0001", None, 10, "Give base="),
    ],
)
def test_a_guess_is_never_silent(read, text, base, amount, doubt):
    positions = read(text, base)
    assert positions.amounts.iloc[0] == pytest.approx(amount)
    assert any(doubt in message for _, message in positions.doubts)


def test_small_percentages_an_exchange_and_foreign_cash_valued_in_the_base(read):
    small = read("Symbol,% of NAV\nALP,2.5\nBRV,-1.5", value=1000)
    assert amounts_of(small) == {"ALP": 25, "BRV": -15}
    assert "4.0% of the book" in small.doubts[0][1]
    for text in ("Symbol,Exchange,Shares\nVOD,LSE,1000", "Symbol,Shares\nLON:VOD,1000"):
        assert amounts_of(read(text, closes={"VOD": 250.0})) == {"VOD": 2500}
    yen = read("Symbol,Quantity,Market Value\nJPY CASH,1500000,10000", "USD")
    assert amounts_of(yen) == {"cash in JPY": 10_000}


def test_a_count_needs_a_close(read):
    with pytest.raises(ValueError, match="no close to value it by"):
        read("Symbol,Shares\nALP,10", closes={"ALP": math.nan})


def test_names_of_exchange_rates():
    for name in ("EURUSD", "eur/usd", "EURUSD=X", "EUR_USD", "EURUSD Curncy", "C:EURUSD"):
        assert pair_of(name) == ("EUR", "USD")
    assert [*map(pair_of, ["JPY=X", "GOOGLE", "BTCUSD"])] == [("USD", "JPY"), None, None]
    pairs = [("a", ("GBP", "USD")), ("b", ("EUR", "USD")), ("c", ("EUR", "GBP"))]
    assert conversions("EUR", pairs)["GBP"] == {"c": -1}
