import pytest

from lifecycle.verify import chilcote, kostow_zhou, yuen_sharma


@pytest.mark.parametrize("paper", [yuen_sharma, kostow_zhou, chilcote], ids=lambda module: module.PAPER)
def test_claims_reproduce_and_known_mismatches_do_not(paper):
    claims = paper.claims()
    assert len({(claim.source, claim.quantity) for claim in claims}) == len(claims) > 10
    assert [c for c in claims if c.status != ("known mismatch" if c.mismatch else "ok")] == []
