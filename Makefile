# make demo   bill a year of invented orders, and serve it (PORT=8000)
# make test   run the tests (ARGS="-k invoice")
# make proof  check many invented stories against a naive rater (STORIES=300)
# make bench  measure a million lines (ARGS="--lines 100000"; DATABASE_URL names a server)
# make check-wheel   install the wheel elsewhere, and use its demo
# make lint   check style, types, imports and migrations
#
# Each builds a virtual environment first, with the first Python 3.11 or newer that it finds.
# PYTHON=... chooses another.

VENV ?= .venv
PYTHON ?= python3 python3.13 python3.12 python3.11 python3.14 python
PORT ?= 8000
STORIES ?= 300
BIN := $(VENV)/bin
# Whatever installation the shell is set up for, the demo and the checks stay out of it.
APART := env -u DATABASE_URL -u REDIS_URL

.PHONY: demo test proof bench check-wheel lint

demo: $(VENV)/.installed
	@$(APART) WHOLESALE_HOME=.demo $(BIN)/wholesale demo --port $(PORT) $(ARGS)

test: $(VENV)/.installed-dev
	$(BIN)/pytest -n auto --maxprocesses 8 --dist worksteal $(ARGS)

proof: $(VENV)/.installed-dev
	PROOF_STORIES=$(STORIES) $(BIN)/pytest -n auto --maxprocesses 2 -rP tests/proof/test_proof.py $(ARGS)

bench: $(VENV)/.installed
	$(BIN)/python -m benchmarks.billing $(ARGS)

check-wheel: $(VENV)/.installed
	.ci/check-wheel $(abspath $(BIN))/python

lint: export WHOLESALE_HOME := $(VENV)/lint-home
lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(APART) $(BIN)/mypy
	$(BIN)/lint-imports
	$(APART) $(BIN)/wholesale makemigrations --check --dry-run

$(VENV)/.installed: pyproject.toml constraints.txt
	@for python in $(PYTHON); do \
		"$$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || continue; \
		echo "Building $(VENV) with $$("$$python" --version). This takes a minute, once."; \
		"$$python" -m venv --clear $(VENV) && exit 0; \
		echo "That Python cannot make a virtual environment." >&2; \
	done; \
	echo "wholesale needs Python 3.11 or newer, with its venv module. Tried: $(PYTHON)." >&2; \
	echo "Install it (on Debian or Ubuntu: sudo apt-get install python3 python3-venv)," >&2; \
	echo "or name one: make $(MAKECMDGOALS) PYTHON=/path/to/python3" >&2; \
	exit 1
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e .
	@touch $@

$(VENV)/.installed-dev: $(VENV)/.installed
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[dev]'
	@touch $@
