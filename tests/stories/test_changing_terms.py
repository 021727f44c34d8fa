"""Terms, billing years, instalment days and capacities that change while contracts run."""

import pytest

from billing.lifecycle import plans
from billing.models import Entry
from billing.runs import instalment_run
from contracts import tariff_files
from contracts.editing import saved
from contracts.models import IndexSeries, Meter, Reading, Tariff
from contracts.term import next_term
from heatutility.values.errors import Refused
from tests.billing.bank.helpers import debited, mandate
from tests.utility import FLAT_TARIFF, action, admin_page, day, eur, text_of


def with_terms(utility, terms):
    return utility.tariff(FLAT_TARIFF.replace("[[fassung]]", f"{terms}\n[[fassung]]"))


def due_days(until):
    instalment_run.post_all(today=day(until))
    return [
        f"{entry.due:%d.%m.}" for entry in Entry.objects.filter(kind="instalment").order_by("month")
    ]


def test_new_terms_leave_earlier_days_and_agreed_terms_alone(utility):
    contract = utility.year(instalment=0)
    with_terms(
        utility,
        "[bedingungen]\ngueltig_ab = 2026-03-01\nzahlungsziel_tage = 30\nlaufzeit_jahre = 5",
    )
    assert utility.draft(on="09.02.2026")[0].details.due == day("27.02.2026")
    assert utility.draft(on="02.03.2026")[0].details.due == day("07.04.2026")
    tariff = Tariff.objects.get()
    assert next_term(contract, tariff, day("01.06.2026")).ends == day("31.12.2034")
    assert tariff_files.load(tariff_files.dump(tariff))[1] == "unverändert"
    copy, _ = tariff_files.load(tariff_files.dump(tariff), key="kopie")
    assert [copy.on(day(on)).due_days for on in ("28.02.2026", "01.03.2026")] == [14, 30]


def test_the_tariffs_page_dates_a_change_from_today(utility, staff):
    utility.contract()
    staff.edit(Tariff.objects.get(), consumer_interest_points="2,5")
    points = [
        Tariff.objects.get().on(day(on)).consumer_interest_points
        for on in ("14.12.2026", "15.12.2026")
    ]
    assert points == [5, eur("2.5")]
    assert "15.12.2026 Zinspunkte für Verbraucher 5 2,5" in staff.sees(
        admin_page(Tariff.objects.get())
    )


def test_an_older_file_does_not_undo_terms_that_were_changed_from_a_date(utility):
    with_terms(utility, "[bedingungen]\ngueltig_ab = 2026-03-01\nzahlungsziel_tage = 30")
    utility.tariff(FLAT_TARIFF)
    with pytest.raises(Refused, match="zum 01.03.2026 geändert"):
        with_terms(utility, "[bedingungen]\nzahlungsziel_tage = 21")
    assert [terms.due_days for terms in Tariff.objects.get().through_time.values] == [14, 30]


def test_months_that_are_about_to_be_dropped_raise_the_instalment(utility):
    utility.year()
    utility.load(vertragsaenderungen="Vertrag;Gültig ab;Abschlagsmonate\n1;01.03.2026;3, 6, 9, 12")
    [invoice] = utility.bill(on="09.01.2026")
    # January, February and four quarters share 1,332.80.
    assert invoice.new_instalment == 222


def test_a_newer_move_of_the_year_replaces_one_that_would_come_after_it(utility):
    utility.contract()
    moves = "1;01.03.2025;01.10.\n1;01.04.2025;01.05."
    utility.load(vertragsaenderungen=f"Vertrag;Gültig ab;Abrechnungsjahr ab\n{moves}")
    utility.read("Z1", {"01.01.2025": 0, "30.04.2026": 15000})
    drafts = utility.draft("30.04.2026", "11.05.2026")
    assert [draft.end for draft in drafts] == [day("30.04.2025"), day("30.04.2026")]


def test_instalments_on_the_fifteenth_of_four_months(utility):
    with_terms(utility, '[bedingungen]\nabschlag_tag = 15\nabschlag_monate = "3, 6, 9, 12"')
    utility.contract(Abschlag=300)
    assert due_days("31.12.2025") == ["17.03.", "16.06.", "15.09.", "15.12."]
    utility.read("Z1", {"01.01.2025": 0, "31.12.2025": 10000})
    [invoice] = utility.bill()
    assert invoice.new_instalment == 333
    assert "1.332,80 € im Jahr ÷ 4" in text_of(invoice)
    assert "Ihr Abschlag ab März 2026, 4-mal im Jahr" in text_of(invoice)


def test_an_earlier_day_waits_for_the_letter_that_names_it(utility):
    contract = utility.contract(Abschlag=100, Abschlag_am_Tag=30)
    utility.load(vertragsaenderungen="Vertrag;Gültig ab;Abschlag am Tag\n1;01.03.2025;1")
    plans.change_instalment(contract=contract, amount=eur(100), day=day("10.03.2025"))
    assert due_days("01.05.2025") == ["30.01.", "28.02.", "31.03.", "01.04.", "02.05."]
    assert utility.export("vertragsaenderungen")[0]["Abrechnungsjahr ab"] == ""


def test_fewer_months_are_proposed_at_their_own_amount(utility, staff):
    contract = utility.contract(Abschlag=100, Erwarteter_Verbrauch_kWh=10000)
    utility.load(vertragsaenderungen="Vertrag;Gültig ab;Abschlagsmonate\n1;01.01.2027;3, 6, 9, 12")
    assert "333,00 € Ihr Abschlag ab März 2027" in staff.confirm(action("abschlag", contract))


def test_a_running_debit_moves_to_another_day_only_after_a_letter(utility):
    contract = utility.contract(Abschlag=100, Abschlag_am_Tag=5)
    mandate(utility)
    assert debited("06.01.2025") == ["100.00"]
    utility.load(vertragsaenderungen="Vertrag;Gültig ab;Abschlag am Tag\n1;01.02.2025;20")
    assert debited("20.02.2025") == []
    assert "20.03.2025, 22.04.2025" in text_of(contract.documents.get(kind="debit"))


def test_the_billing_year_moves_with_one_short_year(utility, staff):
    utility.tariff(FLAT_TARIFF.replace('"10" },\n    ]', '"10", mindestabnahme_kwh = 7300 },\n]'))
    contract = utility.year(instalment=0)
    utility.bill()
    change = {"year_starts_in": 7, "valid_from": "01.03.2025"}
    assert "schon bis zum 31.12.2025" in staff.post(action("vertrag-aendern", contract), **change)
    for _ in range(2):
        utility.contract(Abrechnungsjahr_ab="01.07.")
    utility.read("Z1", {"30.06.2026": 13000, "30.06.2027": 23000})
    short, whole = utility.bill("30.06.2027", "20.07.2027")
    # 181 of 365 days of the minimum take are 3,620 kWh.
    assert (str(short.period), short.net) == ("01.01.2026 – 30.06.2026", 422)
    assert (whole.details.title, whole.net) == ("Jahresabrechnung 2026/2027", 1120)
    with pytest.raises(Refused, match="schon bis zum 30.06.2027"):
        saved(contract.changes.get(), year_starts_in=10)
    assert "schon bis zum 30.06.2027" in staff.edit(contract, **{"changes-0-DELETE": "on"})
    assert contract.changes.exists()
    assert utility.faults() == []


def test_a_late_reading_replaces_an_estimate_within_a_moved_last_year(utility):
    utility.contract(Lieferende="31.03.2026")
    utility.load(vertragsaenderungen="Vertrag;Gültig ab;Abrechnungsjahr ab\n1;01.07.2025;01.07.")
    utility.read("Z1", {"01.01.2025": 0, "30.06.2025": 5000})
    saved(
        Reading(meter=Meter.objects.get()),
        day=day("31.12.2025"),
        value=6000,
        estimate_reason="Abwesend",
    )
    utility.read("Z1", {"30.04.2026": 14466})
    # From July, March ends at 866⅔ of the 946⅔ per mille that April ends at.
    assert [invoice.kwh for invoice in utility.bill("31.03.2026", "11.05.2026")] == [5000, 8666]


def test_a_new_capacity_asks_for_the_prices_that_rest_on_it(utility, staff):
    tariff = FLAT_TARIFF.replace('formel = "10"', 'formel = "GP"', 1)
    utility.tariff(tariff + 'wert = { GP = { parameter = "GP" } }')
    contract = utility.year(instalment=0, Leistung_kW=40, Parameter_GP=80)
    utility.load(vertragsaenderungen="Vertrag;Gültig ab;Leistung kW\n1;01.07.2025;20")
    assert (
        "von 40 auf 20 kW, die vereinbarten Preise (GP) aber nicht" in utility.draft()[0].warnings
    )
    url = action("vertrag-aendern", contract)
    change = {"valid_from": "01.07.2025", "capacity": "20", "agreed": "on"}
    assert "können auf der Leistung beruhen" in staff.post(url, **change)
    assert "negativ" in staff.post(url, **change, price_GP="-5")
    staff.post(url, **change, price_GP="50")
    [draft] = utility.draft()
    assert draft.net == 6 * 80 + 6 * 50 + 1000
    assert "Leistung ändert" not in draft.warnings


def test_a_changed_bundled_file_leaves_the_installed_tariff_as_it_is(utility):
    installed = tariff_files.bundled()["kettenindex"].read_text(encoding="utf-8")
    utility.tariff(installed.partition("[reihe]")[0].replace("× 0,182", "× 0,2"))
    tariff = tariff_files.install_bundled("kettenindex")
    assert "× 0,2 /" in tariff.versions.get().text
    assert "CC13-77" in IndexSeries.objects.get(key="WAERMEPREISINDEX").source


@pytest.mark.parametrize("in_tariff", [True, False])
def test_shifted_months_are_on_the_work_list_until_a_letter_names_them(utility, in_tariff):
    with_terms(utility, '[bedingungen]\nabschlag_monate = "3, 6, 9, 12"')
    utility.contract(start="01.01.2026", Abschlag=333)
    utility.contract("2", start="01.01.2026", Abschlag=0)
    if in_tariff:
        with_terms(utility, '[bedingungen]\ngueltig_ab = 2026-05-01\nabschlag_monate = "5, 8, 11"')
    else:
        utility.load(vertragsaenderungen="Vertrag;Gültig ab;Abschlagsmonate\n1;01.05.2026;5, 8, 11")
    assert "Abschlagsmonate" not in utility.work("30.04.2026")
    assert "1 Vertrag hat andere Abschlagsmonate" in utility.work("04.05.2026")
    plans.adjust_to_prices(plans.Adjustment(day("04.05.2026"), eur(5)), keep=True)
    assert "Abschlagsmonate" not in utility.work("04.05.2026")
    assert due_days("31.12.2026") == ["31.03.", "01.06.", "31.08.", "30.11."]


def test_a_move_stays_once_its_short_year_is_billed(utility, staff):
    contract = utility.contract()
    utility.load(vertragsaenderungen="Vertrag;Gültig ab;Abrechnungsjahr ab\n1;01.03.2025;01.07.")
    utility.read("Z1", {"01.01.2025": 0, "30.06.2025": 3000})
    utility.bill("30.06.2025", "15.07.2025")
    with pytest.raises(Refused, match="schon bis zum 30.06.2025"):
        saved(contract.changes.get(), year_starts_in=10)
    assert "schon bis zum 30.06.2025" in staff.edit(contract, **{"changes-0-DELETE": "on"})


def test_a_move_names_the_one_that_follows_it(utility, staff):
    url = action("vertrag-aendern", utility.contract())
    staff.post(url, year_starts_in=10, valid_from="01.04.2026")
    seen = staff.post(url, year_starts_in=7, valid_from="01.03.2026")
    assert "verlegt das Jahr noch einmal, zum 01.10.2026" in seen


def test_a_tariff_file_lists_what_it_changes(utility):
    visit = '[[entgelt]]\nname = "Besuch"\npauschale = {}'
    with_terms(utility, "[bedingungen]\nabgerechnete_preise_bleiben = true\n" + visit.format(55))
    assert sorted(with_terms(utility, visit.format(40))[1:]) == [
        "Festpreis: bedingungen, abgerechnete_preise_bleiben: „ja“ wird „Vorgabe“.",
        "Festpreis: entgelt Besuch, pauschale: „55,00“ wird „40,00“.",
    ]


@pytest.mark.parametrize("since", ["2025-01-01", "2025-02-01", "2025-03-01"])
@pytest.mark.parametrize("in_tariff", [True, False])
def test_no_change_alters_what_an_earlier_letter_has_said(utility, since, in_tariff):
    before = '[bedingungen]\nabschlag_tag = 15\nabschlag_monate = "2, 4, 5"'
    with_terms(utility, before)
    contract = utility.contract(start="01.12.2024", Abschlag=100)
    plans.change_instalment(contract=contract, amount=eur(120), day=day("10.01.2025"))
    if in_tariff:
        with_terms(utility, f"[bedingungen]\ngueltig_ab = {since}\nabschlag_tag = 1")
    else:
        head = "Vertrag;Gültig ab;Abschlag am Tag;Abschlagsmonate"
        utility.load(vertragsaenderungen=f"{head}\n1;{since};1;1 bis 12")
    assert due_days("05.05.2025") == ["17.02.", "15.04.", "15.05."]
    assert "andere Abschlagsmonate" in utility.work("05.05.2025")
    plans.adjust_to_prices(plans.Adjustment(day("05.05.2025"), eur(5)), keep=True)
    assert "Abschlagsmonate" not in utility.work("05.05.2025")
    assert due_days("01.07.2025")[3:] == ["02.06.", "01.07."]


def test_a_later_day_puts_off_the_month_that_is_posted_already(utility):
    utility.contract(start="01.03.2025", Abschlag=100, Abschlag_am_Tag=5)
    utility.pay("1", 40, "03.03.2025")
    utility.load(vertragsaenderungen="Vertrag;Gültig ab;Abschlag am Tag\n1;01.03.2025;28")
    instalment_run.post_all(today=day("10.03.2025"))
    [claim] = utility.account().open_claims()
    assert (claim.due, claim.open) == (day("28.03.2025"), 60)
    assert [row["USt"] for row in utility.export("umsatzsteuer")] == ["6,39"]
    assert utility.faults() == []
