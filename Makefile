PYTHON ?= $(shell python3 -c "" 2>/dev/null && echo python3 || echo python)
# Windows calls the folder Scripts. Each recipe looks again, since .venv may be new.
BIN = .venv/$(shell test -d .venv/Scripts && echo Scripts || echo bin)
# Each job installs only the extras that it needs.
LIBRARY := .venv/has-library
DEV := .venv/has-dev

.PHONY: demo test lint bench studies league panels docs vignettes clean

demo: $(LIBRARY)
	$(BIN)/warmasv risk --dataset sp500 nasdaq wti --holdings docs/demo-book.csv --report risk.html

# Each core has a worker, so BLAS's own threads would only get in their way.
test: $(DEV)
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses logical --dist worksteal

lint: $(DEV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(DEV)
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.bayes speed

# The long tests, and the simulations behind the figures in docs/. They take about an hour.
studies: $(DEV)
	$(BIN)/pytest --numprocesses logical -m study
	$(BIN)/python -m benchmarks.size_and_power
	$(BIN)/python -m benchmarks.likelihood_ratio
	$(BIN)/python -m benchmarks.intraday
	$(BIN)/python -m benchmarks.likelihood
	$(BIN)/python -m benchmarks.bayes calibration
	$(BIN)/python -m benchmarks.bayes marginal
	$(BIN)/python -m benchmarks.if2 searches
	$(BIN)/python -m benchmarks.if2 recovery
	$(BIN)/python -m benchmarks.published
	$(BIN)/python -m benchmarks.growth
	$(BIN)/python -m benchmarks.risk
	$(BIN)/python -m benchmarks.hard_markets
	$(BIN)/python -m benchmarks.overlap

# The table in docs/risk.md, from a folder of price files: make league PRICES=folder
league: $(DEV)
	$(BIN)/python -m benchmarks.league $(PRICES)
	$(BIN)/python -m benchmarks.league $(PRICES) --horizons 1 10 22

# The tables in docs/many-assets.md and docs/book.md, from a folder of panels: make panels PANELS=folder
panels: $(DEV)
	$(BIN)/python -m benchmarks.panels $(PANELS)
	$(BIN)/python -m benchmarks.msv $(PANELS)/dow.csv.gz
	$(BIN)/python -m benchmarks.book $(PANELS)/dow.csv.gz
	$(BIN)/python -m benchmarks.gold

docs: .venv/has-docs
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning -c docs . build/site

vignettes: $(DEV)
	$(BIN)/jupyter-execute --inplace vignettes/*.ipynb

clean:
	rm -rf .venv build risk.html

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

# Most modules are never imported. Python compiles and keeps the others when they first are.
unexport PYTHONDONTWRITEBYTECODE
INSTALL = $(BIN)/python -m pip install --quiet --no-compile --editable

$(LIBRARY): pyproject.toml | .venv/pyvenv.cfg
	$(INSTALL) .
	@touch $@

.venv/has-%: pyproject.toml | .venv/pyvenv.cfg
	$(INSTALL) ".[$*]"
	@touch $@ $(LIBRARY)
