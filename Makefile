PYTHON ?= python3
BIN := .venv/bin
READY := .venv/installed

.PHONY: demo test lint bench studies league docs vignettes clean

demo: $(READY)
	$(BIN)/warmasv risk --dataset sp500 --position 1000000 --report risk.html

test: $(READY)
	$(BIN)/pytest --numprocesses logical

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(READY)
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.bayes speed

# The simulation studies behind the figures in docs/. They take about 25 minutes.
studies: $(READY)
	$(BIN)/python -m benchmarks.size_and_power
	$(BIN)/python -m benchmarks.likelihood
	$(BIN)/python -m benchmarks.bayes calibration
	$(BIN)/python -m benchmarks.bayes marginal
	$(BIN)/python -m benchmarks.if2 searches
	$(BIN)/python -m benchmarks.if2 recovery
	$(BIN)/python -m benchmarks.published
	$(BIN)/python -m benchmarks.growth
	$(BIN)/python -m benchmarks.risk

# The table in docs/risk.md, from a folder of price files: make league PRICES=folder
league: $(READY)
	$(BIN)/python -m benchmarks.league $(PRICES)

docs: $(READY)
	$(BIN)/pdoc --docformat numpy --no-show-source --output-directory build/api warmasv

vignettes: $(READY)
	$(BIN)/jupyter-execute --inplace vignettes/*.ipynb

clean:
	rm -rf .venv build risk.html

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	@touch $@
