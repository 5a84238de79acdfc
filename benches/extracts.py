"""Makes extracts as an admin system writes them, for the benchmarks."""

import io
import random
import zipfile
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from running import SCRATCH

FUNDS_HELD = 4
SUBACCOUNTS = 100
FUND_ROWS_MAPPING = {
    "keep": {"STATUS": ["A"]},
    "columns": {
        "POL_NO": "id",
        "PLAN": "product",
        "DOB": "birth_date",
        "ISSUED": "issue_date",
        "PREM": "premium",
    },
    "values": {"sex": {"1": "male", "2": "female"}},
    "date_format": "MMDDYYYY",
    "fund_rows": {"file": "holdings.csv", "id": "POL_NO", "fund": "FUND", "value": "VALUE"},
}


@cache
def with_fund_rows(contracts: int) -> Path:
    """A zip of the contracts and, in a random order, their holdings."""
    chance = random.Random(1)

    def policy(number: int) -> str:
        day = f"{chance.randint(1, 12):02}{chance.randint(1, 28):02}"
        dates = f"{day}{chance.randint(1940, 1970)},{day}{chance.randint(2010, 2025)}"
        return f"VA{number:010},ROP,A,{1 + number % 2},{dates},{chance.uniform(1e4, 5e5):.2f}\n"

    def holding(row: int) -> str:
        number, place = divmod(row, FUNDS_HELD)
        return f"VA{number:010},SA{(number + 7 * place) % SUBACCOUNTS:03},{chance.uniform(1e3, 1e5):.2f}\n"

    def add(name: str, header: str, lines: Iterable[str]) -> None:
        with io.TextIOWrapper(packed.open(name, "w")) as out:
            out.write(f"{header}\n")
            out.writelines(lines)

    rows = list(range(FUNDS_HELD * contracts))
    chance.shuffle(rows)
    path = Path(SCRATCH.name, f"fund-rows-{contracts}.zip")
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as packed:
        add("policies.csv", "POL_NO,PLAN,STATUS,SEX,DOB,ISSUED,PREM", map(policy, range(contracts)))
        add("holdings.csv", "POL_NO,FUND,VALUE", map(holding, rows))
    return path
