import json

from lifecycle.verify import path_memo
from lifecycle.verify.claim import Claim


def test_every_correlation_of_the_memo_reproduces():
    claims = path_memo.claims()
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
