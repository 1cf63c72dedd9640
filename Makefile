PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest --dist loadgroup --no-loadscope-reorder
BENCHMARKS := $(filter-out measure,$(basename $(notdir $(wildcard tests/benchmarks/*.py))))

# The benchmarks start many processes, and each would compile the source again.
unexport PYTHONDONTWRITEBYTECODE

.DEFAULT_GOAL := help
.PHONY: help install demo quick test lowest lint format bench paper kerb chaos generate pins clean

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z]+:.*## / {printf "  make %-9s %s\n", $$1, $$2}' $(MAKEFILE_LIST)

install: $(BIN)/taxishare ## Make .venv, with taxishare in it

demo: install ## Run the paper's riders through the live services
	$(BIN)/taxishare demo

quick: .venv/dev .venv/tools ## Run the tests that need no broker or browser
	$(PYTEST) -n 2 tests/unit $(ARGS)

test: .venv/dev .venv/tools ## Run every test; TAXISHARE_DATA names the folder of real data
	$(PYTEST) -n 2 $(ARGS)

# The date keeps a new release of an indirect dependency from changing the result.
lowest: .venv/dev ## Install the least version of each dependency, and try them all
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv/lowest
	$(BIN)/uv pip compile --quiet --python .venv/lowest --exclude-newer 2026-12-21 \
		--resolution lowest-direct --extra stripe pyproject.toml > .venv/lowest/pins.txt
	$(BIN)/uv pip install --quiet --python .venv/lowest --exclude-newer 2026-12-21 \
		--requirement .venv/lowest/pins.txt --reinstall-package taxishare . \
		confluent-kafka hypothesis localstripe pytest-asyncio pytest-timeout pytest-xdist tomli-w
	.venv/lowest/bin/pytest -n 2 tests/lowest $(ARGS)

lint: .venv/dev ## Run ruff, mypy and import-linter
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: .venv/dev ## Format the code
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

bench: .venv/dev ## Run the benchmarks, or those named in ONLY
	for name in $(or $(ONLY),$(BENCHMARKS)); do $(BIN)/python -m tests.benchmarks.$$name || exit; done

paper: .venv/dev ## Print the paper's Tables 5 and 6 beside ours
	$(BIN)/python -m tests.benchmarks.paper

kerb: .venv/dev ## Play 10,000 seeded days at a kerb; ARGS="--seed N" replays one
	$(BIN)/python -m tests.kerb $(ARGS)

chaos: .venv/dev ## Kill, pause and add workers and brokers, and check the promise
	$(BIN)/python -m tests.chaos $(ARGS)

generate: .venv/dev ## Write the API contracts, the settings reference and the dashboards from the code
	$(BIN)/python -m taxishare_cli.contracts docs/api
	$(BIN)/python -m deploy.grafana.generate

pins: .venv/dev ## Pin what .venv holds now in constraints.txt
	$(BIN)/pip freeze --exclude-editable > constraints.txt

clean: ## Remove .venv and the caches
	rm -rf .venv .*_cache .hypothesis build dist

$(BIN)/taxishare: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	touch $@

.venv/dev: $(BIN)/taxishare
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@

# OSRM's wheel asks for Python 3.12, but its programs need no Python.
.venv/tools: $(BIN)/taxishare Makefile
	$(BIN)/pip install --quiet --upgrade --target .venv/osrm --python-version 3.12 \
		--only-binary :all: --no-deps osrm-bindings==26.10.0
	if command -v npm > /dev/null; then npm install --silent --no-package-lock --ignore-scripts \
		--prefix .venv/node @asyncapi/parser@3.6.6; fi
	touch $@
