"""COMPASS summaries of one made-up run, printed with different segments flagged."""

import warnings
from itertools import combinations

import pytest

from lifecycle.errors import InputError, LifecycleWarning
from lifecycle.inputs import read_passage

GRANITE, DAM, TAILRACE, ESTUARY = "Lower Granite Dam", "Bonneville Dam", "Bonneville Tailrace", "Estuary"
BARGED = {
    GRANITE: (18000, "Transported Out:80000"),
    DAM: (9000, ""),
    TAILRACE: (87400, "Transported In:\t78400"),
    ESTUARY: (87000, ""),
}
UNBARGED = {GRANITE: (98000, ""), DAM: (50000, ""), TAILRACE: (50000, ""), ESTUARY: (49000, "")}


@pytest.fixture
def read(tmp_path):
    def passage(printed, runs=(BARGED,), **options):
        lines = ["COMPASS Summary Output File"]
        for run in runs:
            lines.append("Release:  Top\tSpecies:  Chinook 1\tStock:  Test\tStart date:  85\tReleased:  100000")
            for site in printed:
                passed, barges = run[site]
                lines += [f" Survival Below {site}", f"\tPassed: {passed}", barges, f"\tSurvival: {passed / 1e5:.1%}"]
        released, passed = 100000 * len(runs), sum(run[ESTUARY][0] for run in runs)
        lines += ["Summary for all Releases", f"Released: {released}", f"Passed: {passed}"]
        (tmp_path / "run_2001.dat").write_text("\n".join([*lines, f"Survival: {passed / released:.1%}\n"]))
        table = read_passage(tmp_path / "run_2001.dat", format="compass-summary", d=0.633, **options)
        return table[["direct_survival", "transported"]].iloc[0].tolist()

    return passage


def test_every_choice_of_segments_gives_the_truth_or_is_refused(read):
    for printed in (choice for n in range(1, 5) for choice in combinations(BARGED, n)):
        for site in printed:
            if TAILRACE in printed and site in (TAILRACE, ESTUARY):
                assert read(printed, site=site) == pytest.approx([BARGED[site][0] / 1e5, 78400 / 87400])
            else:
                with pytest.raises(InputError, match=r"flagged.*Bonneville Tailrace"):
                    read(printed, site=site)


def test_a_stated_share_serves_only_where_the_count_is_whole(read):
    for printed in ([ESTUARY], [GRANITE, ESTUARY], [DAM, ESTUARY]):
        assert read(printed, site=ESTUARY, set={"transported": 0.897}) == pytest.approx([0.87, 0.897])
    with pytest.raises(InputError, match="leaves out barged fish"):
        read([DAM], set={"transported": 0.897})
    with pytest.raises(InputError, match="proportion"):
        read([ESTUARY], site=ESTUARY, set={"transported": 89.7})


def test_a_run_without_barges_is_questioned_only_if_it_could_hide_some(read):
    with pytest.warns(LifecycleWarning, match="none is assumed"):
        assert read([DAM], [UNBARGED]) == [0.5, 0]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert read([DAM], [UNBARGED], set={"transported": 0}) == [0.5, 0]
        assert read([DAM, TAILRACE], [UNBARGED], site=DAM) == [0.5, 0]


def test_releases_count_by_their_fish(read):
    assert read(BARGED, [BARGED, UNBARGED]) == pytest.approx([137400 / 2e5, 78400 / 137400])
    with pytest.raises(InputError, match="leaves out barged fish"):
        read([DAM], [BARGED, UNBARGED])
