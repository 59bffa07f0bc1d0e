"""USGS daily values, made up: several sites and parameters, the codes, and the CSV export."""

import numpy as np
import pytest

from lifecycle.errors import InputError
from lifecycle.inputs import read_series, read_table

FLOW, TEMPERATURE, HEIGHT = "00060_00003", "00010_00003", "00065_00003"
DAYS = [f"2001-04-{day:02}" for day in range(1, 31)]
TWO_SITES = {
    "01111111": {FLOW: [50000] * 30, TEMPERATURE: [12.5] * 30},
    "22222222": {TEMPERATURE: [14.5] * 30, FLOW: [200000] * 30},
}


def rdb(sites):
    lines = ["# made-up values"]
    for number, (site, measures) in enumerate(sites.items()):
        names = [f"{number}_{parameter}{end}" for parameter in measures for end in ("", "_cd")]
        lines += ["#", "\t".join(["agency_cd", "site_no", "datetime", *names]), "5s\t15s\t20d" + "\t14n" * len(names)]
        for day, *values in zip(DAYS, *measures.values(), strict=False):
            lines.append(f"USGS\t{site}\t{day}" + "".join(f"\t{value}\tA" for value in values))
    return "\n".join(lines) + "\n"


def csv(sites):
    rows = [
        f",,USGS-{site},{parameter.replace('_', ',')},{day},"
        + (f",ft^3/s,Approved,['{value.upper()}']" if isinstance(value, str) else f"{value},ft^3/s,Approved,")
        for site, measures in sites.items()
        for parameter, values in measures.items()
        for day, value in zip(DAYS, values, strict=False)
    ]
    header = (
        "x,y,monitoring_location_id,parameter_code,statistic_id,time,value,unit_of_measure,approval_status,qualifier"
    )
    return "\n".join([header, *np.random.default_rng(0).permutation(rows)]) + "\n"


@pytest.fixture(params=[rdb, csv])
def april(request, tmp_path):
    def series(sites, **options):
        (tmp_path / "in.txt").write_text(request.param(sites))
        return read_series(tmp_path / "in.txt", format=f"usgs-{request.param.__name__}", months=[4], **options)

    return series


def test_each_site_is_read_under_its_own_header(april):
    assert april(TWO_SITES, filter={"site_no": "22222222"}).item() == 200000
    assert april(TWO_SITES, filter={"site_no": "01111111"}).item() == 50000
    with pytest.raises(InputError, match="holds the sites 01111111 and 22222222"):
        april(TWO_SITES)


def test_any_sites_and_parameters_in_any_order(april):
    rng = np.random.default_rng(1)
    for _ in range(4):
        sites = {
            f"{site:08}": {
                parameter: rng.integers(1, 999, size=30)
                for parameter in rng.permutation([FLOW, TEMPERATURE, "00060_00001"][: rng.integers(1, 4)])
            }
            for site in rng.integers(1e8, size=3)
        }
        for site, measures in sites.items():
            assert april(sites, filter={"site_no": site}).item() == pytest.approx(measures[FLOW].mean())


def test_a_series_that_is_not_discharge_says_so(april):
    sites = {"1": {FLOW: [9] * 30}, "2": {TEMPERATURE: [14.5] * 30}, "3": {TEMPERATURE: [8] * 30, HEIGHT: [2] * 30}}
    assert april(sites, filter={"site_no": 1}).attrs["notes"] == ()
    series = april(sites, filter={"site_no": 2})
    assert series.item() == 14.5
    assert "daily mean water temperature (parameter 00010_00003), not daily mean discharge" in series.attrs["notes"][0]
    with pytest.raises(InputError, match=r"00010_00003.*00065_00003"):
        april(sites, filter={"site_no": 3})


@pytest.mark.parametrize("code", ["Dry", "ZFl"])
def test_a_dry_day_is_no_flow_but_not_a_temperature(april, code):
    values = [code, code, *[10] * 28]
    flow = april({"1": {FLOW: values}}, statistic="min")
    assert flow.item() == 0
    assert "2 days marked dry or zero flow, the first on 2001-04-01, were read as 0" in flow.attrs["notes"][0]
    assert april({"1": {TEMPERATURE: values}}, statistic="min").item() == 10


@pytest.mark.parametrize("code", ["Ice", "Eqp", "Ssn", "Dis", "Rat", "Fld", "Pr", "Nd", "--", "***"])
def test_the_other_codes_are_no_value(april, code):
    series = april({"1": {FLOW: [code, *[10] * 29]}})
    assert series.item() == 10
    assert "some days of April are missing" in series.attrs["notes"][-1]


def test_a_table_keeps_every_site_and_measurement(tmp_path):
    (tmp_path / "in.txt").write_text(rdb({"9": {FLOW: []}, **TWO_SITES}))
    table = read_table(tmp_path / "in.txt", format="usgs-rdb")
    assert table.groupby("site_no")["value"].mean().to_dict() == {1111111: 50000, 22222222: 200000}
    options = {"filter": {"site_no": 22222222}, "value": f"2_{TEMPERATURE}", "months": [4]}
    assert read_series(tmp_path / "in.txt", format="usgs-rdb", **options).item() == 14.5
