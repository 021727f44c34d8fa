PYTHON ?= python3
STORIES ?= 2000
KILLS ?= 200
BIN := .venv/bin
# Without stored bytecode, each worker would compile the whole program again.
PYTEST := PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -q -n auto --dist worksteal

.PHONY: setup start demo test test-servers soak crashes lint translations

setup: .venv/ready

.venv/ready: requirements.txt requirements-dev.txt requirements-rules.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=python3.11")'
	@$(PYTHON) -m venv .venv || { echo "On Debian or Ubuntu: sudo apt-get install python3-venv"; exit 1; }
	$(BIN)/pip install --quiet --disable-pip-version-check -r requirements-dev.txt
	$(BIN)/pip install --quiet --disable-pip-version-check --no-deps -r requirements-rules.txt
	@touch $@

start: setup
	$(BIN)/python manage.py start

demo: setup
	$(BIN)/python manage.py demo

test: setup
	@$(BIN)/python -m tests.preflight
	$(PYTEST) --ignore tests/browser --ignore tests/faults $(ARGS)
	@echo "The tests in a browser and with killed servers: make test-servers"

test-servers: setup
	@$(BIN)/python -m tests.preflight
	$(PYTEST) tests/browser tests/faults $(ARGS)

# Each seed plays 50 stories.
soak: setup
	SOAK_SEEDS="$$(shuf -i 1-999999999 -n $$(( ($(STORIES) + 49) / 50 )))" $(PYTEST) -x tests/soak

crashes: setup
	PYTHONDONTWRITEBYTECODE= $(BIN)/python -m tests.faults.crashes $(KILLS)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python manage.py makemigrations --check --dry-run

translations:
	cd heatutility/locale/de/LC_MESSAGES && msgfmt --check-format -o django.mo django.po
