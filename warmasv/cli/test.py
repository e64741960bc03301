"""Select the order, and test for a higher order, leverage and heavy tails."""

from argparse import ArgumentParser, Namespace
from typing import Any

import pandas as pd

from warmasv.cli import options, output
from warmasv.exceptions import grouped
from warmasv.inference import lmc, mmc
from warmasv.inference.order import svp_AR_order
from warmasv.results import compose


def add_arguments(parser: ArgumentParser) -> None:
    options.add_input(parser)
    options.add_model(parser, every_option=False)
    group = parser.add_argument_group("tests")
    group.add_argument("--pmax", type=int, default=4, help="highest order to compare (default 4)")
    group.add_argument("-N", type=int, default=999, help="replicates (default 999)")
    group.add_argument("--mmc", action="store_true", help="maximize each p-value: safer, slower")
    group.add_argument(
        "--confidence",
        type=float,
        metavar="LEVEL",
        help="maximize over a confidence set, such as 0.99: --mmc with more power",
    )
    group.add_argument("--seed", type=int, default=0, help="(default 0)")
    options.add_output(parser, files=False)


def run(arguments: Namespace) -> None:
    if arguments.missing == "gap":
        raise ValueError("The tests cannot serve --missing gap. Drop the gaps, or use warmasv fit.")
    y, p = options.load_input(arguments), arguments.p
    model: dict[str, Any] = {"J": arguments.J, "mean": arguments.mean}
    law: dict[str, Any] = {"error_type": arguments.error_type}
    orders = svp_AR_order(y, arguments.pmax, **model, **law)
    # HAC weights, because without them the tests reject a true null far too often.
    shared: dict[str, Any] = {"N": arguments.N, "seed": arguments.seed, "bartlett": True, **model}
    if arguments.confidence is not None:
        shared["confidence"] = arguments.confidence
    order_test, leverage_test, tail_test = (
        (mmc.mmc_ar, mmc.mmc_lev, mmc.mmc_ged)
        if arguments.mmc or "confidence" in shared
        else (lmc.lmc_ar, lmc.lmc_lev, lmc.lmc_ged)
    )
    tests = [
        order_test(y, p, p + 1, **shared, **law),
        leverage_test(y, p, **shared, **law),
        tail_test(y, p, nu_null=2, direction="less", **shared),
    ]
    table = pd.concat([test.to_frame() for test in tests])
    warnings = grouped({test.test_type: test.warnings for test in tests})
    if arguments.json:
        criteria = orders.to_frame().rename_axis("criterion")
        output.print_json(y, {"order": criteria, "tests": table}, orders.warnings + warnings)
        return
    title = f"Monte Carlo tests with HAC weights and {arguments.N:,} replicates"
    remark = "A small p-value speaks against the null. The GED with nu = 2 is the normal law."
    if arguments.confidence is not None:
        title += f", over a {100 * arguments.confidence:g}% confidence set"
    output.print_report(
        y, orders, compose(title, table.rename_axis(None), remark, warnings=warnings)
    )
