"""Mistakes in a user's pieces, and telling one model's code from another's."""

import random
import types

import numba
import numpy as np
import pandas as pd
import pytest
from numpy.random import standard_normal

from tests.pomp import linear
from tests.support import ROOT, quietly, run_python
from warmasv import load, pomp
from warmasv.data import storage
from warmasv.pomp import leverage

pytestmark = pytest.mark.filterwarnings("ignore::warmasv.ConvergenceWarning")

SMALL = {"particles": 100, "iterations": 8, "reps": 2}
ARGUMENTS = {
    "start": "state, params, noise",
    "step": "state, params, noise, previous",
    "log_density": "state, params, y, out",
    "observe": "state, params, noise, out",
}


@numba.njit
def shifted(x, by):
    x += by
    return x


@numba.njit
def forgetful(x, by):
    x = x + by


@numba.njit
def jump():
    return np.random.default_rng().normal()


def piece(role, body, **names):
    """As typed at a prompt, where no source is kept. A `|` starts a new line."""
    scope = globals() | {"random": random, "draw": standard_normal} | names
    exec(f"def {role}({ARGUMENTS[role]}):\n " + body.replace("|", "\n "), scope)
    return scope[role]


def two_states(role, body):
    pieces = {"start": linear.start, "step": linear.step, "log_density": linear.log_density}
    pieces[role] = piece(role, body)
    return pomp.Model(linear.data(), linear.PARAMETERS, ["x", "z"], **pieces)


@pytest.mark.parametrize(
    ("role", "body", "message"),
    [
        ("step", "state = params[0] * state + noise", "step rebinds the name state"),
        ("step", "state = state.copy()|state[0] += noise[0]", "name state"),
        ("step", "state += noise|state = np.maximum(state, 0)", "name state"),
        ("step", "state += noise|if previous[0] < -50:| state = state + 1", "name state"),
        ("step", "x, z = state|x += noise[0]|z = 0.9 * z + noise[1]", "name z"),
        ("step", "x, z = state[0], state[1]|x, z = x + z, 0.9 * z", "name [xz]"),
        ("step", "z = state[1]|z += noise[1]|z = np.maximum(0, z)", "name z"),
        ("step", "for i in range(5):| z = state[1, i]| z = z + noise[1, i]", "name z"),
        ("step", "for row in state:| row = row + 1", "name row"),
        ("step", "new = state + noise", "left state as it was"),
        ("step", "forgetful(state, noise)", "left state as it was"),
        ("start", "state = params[1] * noise", "start rebinds the name state"),
        ("start", "state = params[:2]", "name state"),
        ("log_density", "out[:] = state[0]|out = -out**2", "name out"),
        ("observe", "out = state[0] + noise", "observe left out as it was"),
    ],
)
def test_a_value_that_never_reaches_its_array_is_refused(role, body, message):
    with pytest.raises(ValueError, match=message):
        two_states(role, body)


@pytest.mark.parametrize(
    ("role", "body"),
    [
        ("step", "state[0] += np.random.normal(0, 1, state.shape[1])"),
        ("step", "state += noise|if previous[0] < -50:| state[0] += random.gauss(0, 1)"),
        ("step", "state[0] += draw()"),
        ("step", "state[0] += jump()"),
        ("step", "library = np|state[0] += library.random.rand()"),
        ("step", "def inner():| return random.random()|state[0] += inner()"),
        ("start", "state[0] = np.random.rand()"),
        ("observe", "out[0] = state[0] + np.random.standard_t(5)"),
    ],
)
def test_a_draw_that_no_seed_fixes_is_refused_before_it_is_made(role, body):
    def generators():
        return random.getstate(), repr(standard_normal.__self__.get_state())

    before = generators()
    with pytest.raises(ValueError, match=f"{role} draws from np.random"):
        two_states(role, body)
    assert generators() == before


@pytest.mark.parametrize(
    ("role", "body"),
    [
        ("start", "pass"),
        ("start", "state[:] = 0 * params[0] ** 2"),
        ("start", "state = state.ravel()|state[:] = 0"),
        ("step", "pass"),
        ("step", "state *= params[0]|state += noise"),
        ("step", "x, z = state|if previous[0] < -50:| z += 2 * noise[1]"),
        ("step", "state = state[0]|state += noise[0]"),
        ("step", "state = shifted(state, noise)"),
        ("step", "z = state[1]|z = np.add(z, noise[1], z)"),
        ("step", "z = state[1]|z = 0.9 * z + noise[1]|state[1] = z"),
        ("step", "z = state[1]|z = state[1] = 0.9 * z"),
        ("step", "z = state[1]|state[1] = z = 0.9 * z"),
        ("step", "old = state|state = state + noise|old[:] = state"),
        ("step", "z = state[1, 0]|for i in range(5):| state[0, i] = z| z = z + 1"),
        ("step", "noise = noise * params[1]|random = noise[0]|state[0] += random"),
        ("step", "for _ in range(2):| state += noise|for _ in range(2):| state *= 0.9"),
        ("log_density", "state = state[0]|out[:] = -(y[0] - state) ** 2"),
    ],
)
def test_a_sound_piece_is_accepted(role, body):
    assert two_states(role, body).states == ("x", "z")


def rare_step(jump="1.0", **names):
    body = f"state[0] = 0.8 * state[0] + noise[0]|if previous[0] < -3:| state[0] += {jump}"
    return piece("step", body, **names)


def search(step, path):
    return pomp.search(linear.model(step=step), 2, 1, **SMALL, checkpoint=path).to_frame()


def enclosing(size):
    return numba.njit(lambda: size)


def settings(size):
    module = types.ModuleType("settings")
    module.SIZE = size
    return module


@pytest.mark.parametrize(
    "step_with",
    [
        lambda size: rare_step(str(size)),
        lambda size: rare_step("SIZE", SIZE=size),
        lambda size: rare_step("SIZES[1000]", SIZES=np.where(np.arange(2000) == 1000, size, 0)),
        lambda size: rare_step("settings.SIZE", settings=settings(size)),
        lambda size: rare_step("helper()", helper=enclosing(size)),
        lambda size: rare_step("helper(0.0)", helper=numba.njit(lambda x, by=size: x + by)),
        lambda size: rare_step("helper(0.0)", helper=numba.vectorize(lambda x: x + size)),
        lambda size: rare_step("f(1.0)", f=np.sin if size == 1 else np.cos),
    ],
    ids=["literal", "global", "array", "module", "closure", "default", "ufunc", "library"],
)
def test_a_checkpoint_of_code_that_differs_only_on_rare_days_is_refused(tmp_path, step_with):
    first = search(step_with(1.0), path := tmp_path / "search.json")
    pd.testing.assert_frame_equal(search(step_with(1.0), path), first)
    with pytest.raises(ValueError, match="model's code"):
        search(step_with(2.0), path)


def test_comments_and_a_new_process_do_not_change_the_code():
    body = "if previous[0] < -3 and 'a' in {'a', 'b', 'c'}:| shifted(state, noise)"
    code = (
        "from tests.pomp.test_own_models import piece\n"
        "from warmasv.pomp.fingerprint import fingerprint\n"
        f"print(fingerprint(piece('step', {body!r})))\n"
    )
    edited = code.replace("if prev", "'A docstring.'|# a comment||if prev")
    assert run_python(code, cwd=ROOT) == run_python(edited, cwd=ROOT)


def test_a_model_built_again_reads_a_constant_that_has_changed():
    def loglik(step):
        return pomp.pfilter(linear.model(step=step), linear.TRUTH, seed=1).loglik

    step = rare_step("SIZE", SIZE=1.0)
    before = loglik(step)
    step.__globals__["SIZE"] = 5.0
    assert loglik(step) == loglik(rare_step("SIZE", SIZE=5.0)) != before


def test_a_users_checkpoint_without_its_code_still_resumes(tmp_path):
    first = search(linear.step, path := tmp_path / "search.json")
    kind, content = storage.read(path)
    content.pop("code", None)  # as release 0.1.0 wrote it
    storage.write(path, kind, content)
    pd.testing.assert_frame_equal(search(linear.step, path), first)


def test_a_checkpoint_of_a_built_in_model_survives_the_tuning_of_a_kernel(tmp_path, monkeypatch):
    def run():
        model = pomp.stochastic_leverage(linear.data())
        return pomp.search(model, 2, 1, **SMALL, checkpoint=tmp_path / "search.json").loglik

    first = run()
    body = "out[:] = -0.5 * (LOG_2PI + state[1] + y[0] ** 2 / state[2] ** 2)"
    tuned = piece("log_density", body, __name__=leverage.__name__, LOG_2PI=leverage.LOG_2PI)
    monkeypatch.setitem(leverage.PIECES, "log_density", tuned)
    assert run() == first


def test_a_loaded_model_without_code_says_so_before_any_work(tmp_path):
    saved, checkpoint = tmp_path / "search.json", tmp_path / "checkpoint.json"
    with quietly():
        pomp.search(linear.model(), 1, 1, particles=20, iterations=2, reps=2).save(saved)
    model = load(saved).model
    for use in (
        lambda: pomp.simulate(model, linear.TRUTH),
        lambda: pomp.search(model, checkpoint=checkpoint),
        lambda: load(saved, model=model),
    ):
        with pytest.raises(ValueError, match="not its code"):
            use()
    assert not checkpoint.exists()
