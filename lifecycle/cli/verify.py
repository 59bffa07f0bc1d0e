"""The command that recomputes published figures."""

from pathlib import Path

import click

from lifecycle.cli import options

_NOT_CHECKED = (
    "Not checked: the PATH memo's Table 6 and its correlations of passage survival with releases, whose data it "
    "does not print."
)


@click.command()
@options.data
@options.as_json
def verify(data: Path | None, as_json: bool) -> None:
    """Print each published figure beside ours. Exits with 1 on a miss.

    With --data, the Skagit integrated population model is fitted and checked too.
    """
    from lifecycle.verify import verify_published

    table = verify_published(data=data)
    counts = {status: int((table["status"] == status).sum()) for status in ("ok", "known mismatch", "MISS")}
    if as_json:
        options.print_json({"counts": counts, "figures": table.to_dict("records")})
    else:
        width = table["quantity"].str.len().max()
        for source, rows in table.groupby("source", sort=False):
            click.echo(f"\n{source:<{width + 2}} {'printed':>11} {'ours':>11}")
            for row in rows.itertuples():
                click.echo(f"  {row.quantity:<{width}} {row.printed:>11,.7g} {_rounded(row.ours):>11}  {row.status}")
            for reason in rows.loc[rows["status"] == "known mismatch", "mismatch"].unique():
                click.echo(f"  Known mismatch: {reason}")
        click.echo(f"\n{counts['ok']} reproduce, {counts['known mismatch']} known mismatches, {counts['MISS']} misses.")
        click.echo(_NOT_CHECKED + " Give --data to check Scheuerell et al. (Skagit) as well." * (data is None))
    if counts["MISS"]:
        raise click.exceptions.Exit(1)


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


COMMANDS: list[click.Command] = [verify]
