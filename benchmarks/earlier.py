"""The speed table's workloads beside an earlier release, which has an environment of its own."""

import argparse
import subprocess
import sys
import tempfile
import warnings
from contextlib import ExitStack
from pathlib import Path

from benchmarks import speed
from benchmarks.timing import ROUNDS, best_ms, machine, print_header, print_row


def serve() -> None:
    warnings.simplefilter("ignore")
    names = speed.namespace()
    for call in sys.stdin:
        print(best_ms(eval(f"lambda: {call}", names), 0.3, least=2), flush=True)


def ask(worker: subprocess.Popen, call: str) -> float:
    print(call, file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def start_worker(python: str, stack: ExitStack, job: str = "earlier.serve") -> subprocess.Popen:
    """The checkout comes last on the path, so that each interpreter imports its own warmasv."""
    code = f"import sys; sys.path.append({str(Path(__file__).parent.parent)!r})\n"
    code += f"import benchmarks.{job.partition('.')[0]}; benchmarks.{job}()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    pipes["cwd"] = stack.enter_context(tempfile.TemporaryDirectory())
    command = [Path(python).absolute(), "-E", "-c", code]  # -E ignores any PYTHONPATH
    return stack.enter_context(subprocess.Popen(command, **pipes))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="the interpreter that has the earlier release")
    parser.add_argument("words", nargs="*", help="time only the workloads that have one of these")
    arguments = parser.parse_args()
    print(f"{machine()}.\n")
    print_header("workload", "ms", "earlier, ms", "times faster")
    with ExitStack() as stack:
        workers = [start_worker(python, stack) for python in (sys.executable, arguments.python)]
        for workload in speed.WORKLOADS:
            if not arguments.words or any(word in workload.call for word in arguments.words):
                rounds = [[ask(worker, workload.call) for worker in workers] for _ in range(ROUNDS)]
                now, then = (min(times) / workload.repeats for times in zip(*rounds, strict=True))
                print_row(f"`{workload.call}`", f"{now:.3g}", f"{then:.3g}", f"{then / now:.2f}×")
