import json
from math import nan

import pytest

from lifecycle.verify import chilcote, kostow_zhou, path_memo, yuen_sharma
from lifecycle.verify.claim import Claim, Mismatch


def test_every_correlation_of_the_memo_reproduces():
    claims = list(path_memo.claims())
    assert len(claims) == 45
    assert max(abs(claim.ours - claim.printed) for claim in claims) <= 0.0015


def test_verify_prints_every_paper_with_its_known_mismatches(cli):
    result = cli("verify")
    assert result.exit_code == 0, result.output
    assert all(name in result.stdout for name in ("PATH memo", "Yuen", "Kostow", "Chilcote", "Known mismatch:"))


def test_a_miss_exits_with_1(cli, monkeypatch):
    monkeypatch.setattr(path_memo, "claims", lambda: [Claim("memo", "r", 0.714, float("nan"), 0.0015)])
    result = cli("verify", "--json")
    assert result.exit_code == 1
    assert json.loads(result.stdout)["counts"]["MISS"] == 1


@pytest.mark.parametrize(
    ("ours", "status"), [(2.201, "known mismatch"), (2.21, "MISS"), (2.19, "MISS"), (1.6, "MISS"), (nan, "MISS")]
)
def test_a_known_mismatch_is_a_miss_once_our_value_moves(ours, status):
    assert Claim("paper", "change", 1.6, ours, 0.01, Mismatch(2.2, "a misprint")).status == status


def test_estimators_and_arithmetic_are_counted_apart(cli, monkeypatch):
    claims = [
        Claim("memo", "r", 0.7, 0.7, 0),
        Claim("memo", "moved", 1.6, 2.5, 0, Mismatch(2.2, "a misprint")),
        Claim("memo", "sum", 3, 3, 0, kind="arithmetic"),
        Claim("memo", "product", 3, 4, 0, Mismatch(4, "another misprint"), "arithmetic"),
    ]
    monkeypatch.setattr(path_memo, "claims", lambda: claims)
    for paper in (yuen_sharma, kostow_zhou, chilcote):
        monkeypatch.setattr(paper, "claims", list)
    result = cli("verify")
    assert result.exit_code == 1
    assert "MISS, moved from our pinned 2.2" in result.stdout
    assert "Estimated from data: 1 reproduce, 0 known mismatches, 1 misses." in result.stdout
    assert "Arithmetic on a printed table: 1 reproduce, 1 known mismatches, 0 misses." in result.stdout
    found = json.loads(cli("verify", "--json").stdout)
    assert found["counts"] == {"ok": 2, "known mismatch": 1, "MISS": 1}
    assert found["counts_by_kind"]["arithmetic"] == {"ok": 1, "known mismatch": 1, "MISS": 0}
