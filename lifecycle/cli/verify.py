"""The command that recomputes published figures."""

from collections.abc import Iterable
from pathlib import Path

import click

from lifecycle.cli import options

_NOT_CHECKED = (
    "Not checked: the PATH memo's Table 6 and its correlations of passage survival with releases, whose data it "
    "does not print."
)
_KINDS = {"estimator": "Estimated from data", "arithmetic": "Arithmetic on a printed table", "all": "In all"}


@click.command()
@options.data
@options.as_json
def verify(data: Path | None, as_json: bool) -> None:
    """Print each published figure beside ours. Exits with 1 on a miss.

    With --data, the Skagit integrated population model is fitted and checked too.
    """
    from lifecycle.verify import verify_published

    table = verify_published(data=data)
    by_kind = {kind: _counts(statuses) for kind, statuses in table.groupby("kind", sort=False)["status"]}
    counts = _counts(table["status"])
    if as_json:
        options.print_json({"counts": counts, "counts_by_kind": by_kind, "figures": table.to_dict("records")})
    else:
        width = table["quantity"].str.len().max()
        for source, rows in table.groupby("source", sort=False):
            click.echo(f"\n{source:<{width + 2}} {'printed':>11} {'ours':>11}")
            for row in rows.itertuples():
                status = row.status
                if status == "MISS" and row.mismatch:
                    status += f", moved from our pinned {_rounded(row.pinned)}"
                click.echo(f"  {row.quantity:<{width}} {row.printed:>11,.7g} {_rounded(row.ours):>11}  {status}")
            for reason in rows.loc[rows["status"] == "known mismatch", "mismatch"].unique():
                click.echo(f"  Known mismatch: {reason}")
        click.echo()
        for kind, found in (by_kind | {"all": counts}).items():
            click.echo("{}: {} reproduce, {} known mismatches, {} misses.".format(_KINDS[kind], *found.values()))
        click.echo(_NOT_CHECKED if data else f"{_NOT_CHECKED} Give --data to check Scheuerell et al. (Skagit) as well.")
    if counts["MISS"]:
        raise click.exceptions.Exit(1)


def _counts(statuses: Iterable[str]) -> dict[str, int]:
    return {status: list(statuses).count(status) for status in ("ok", "known mismatch", "MISS")}


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


COMMANDS: list[click.Command] = [verify]
