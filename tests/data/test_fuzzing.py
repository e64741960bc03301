import json
import sys

import pytest

from tests.support import ROOT, run_python, sampled


@pytest.mark.skipif(sys.platform != "linux", reason="caps the memory of a process as Linux does")
@pytest.mark.parametrize("count", sampled([200, 1000], 200))
@pytest.mark.parametrize("target", ["read", "load"])
def test_a_mutated_file_gives_a_result_or_names_the_cause(target, count):
    code = f"from tests.data.fuzzing import main; raise SystemExit(main({target!r}, {count}))"
    outcomes = json.loads(run_python(code, cwd=ROOT))
    assert outcomes["fault"] == 0
    assert min(outcomes["result"], outcomes["refusal"]) > 20
