PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST := $(VENV)-lowest
BASE ?= HEAD~1
# Idle BLAS threads would spin, and take the core of the other worker.
PYTEST = OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist worksteal

.PHONY: demo docs examples test test-slow test-lowest lint bench bench-quick compare peers scaling accuracy scoreboard trials

demo: $(VENV)/.has-package
	$(BIN)/fastcpd demo

test: $(VENV)/.has-kernels
	$(PYTEST) -m "not slow"

test-slow: $(VENV)/.has-kernels
	$(PYTEST) -m slow

# The oldest release of each dependency that pyproject.toml admits, in an environment of its own.
# wfdb asks for a later pandas than we need, so ours is put in afterwards.
test-lowest: BIN := $(LOWEST)/bin
test-lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) scripts/lowest_versions.py > $(LOWEST)/lowest.txt
	sed 's/^pandas==/pandas~=/' $(LOWEST)/lowest.txt > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/python -m pip install --quiet -c $(LOWEST)/constraints.txt --editable ".[dev]"
	$(LOWEST)/bin/python -m pip install --quiet --no-deps -r $(LOWEST)/lowest.txt
	$(BIN)/fastcpd compile
	$(PYTEST)

docs: $(VENV)/.has-docs
	$(BIN)/mkdocs build --strict

# Runs the code in the README and docs/, and rewrites the outputs and pictures.
examples: $(VENV)/.has-dev
	$(BIN)/python -m scripts.examples

lint: $(VENV)/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/.has-machine
	$(BIN)/asv run --python=same --show-stderr $(ASV)

bench-quick: $(VENV)/.has-machine
	$(BIN)/asv run --python=same --show-stderr --quick

# Fails if any benchmark is 1.5 times worse at HEAD than at BASE.
compare: $(VENV)/.has-machine
	$(BIN)/asv continuous --factor 1.5 --show-stderr $(ASV) $(BASE) HEAD

peers: $(VENV)/.has-peers $(VENV)-rivals/.has-rivals
	RIVALS=$(VENV)-rivals/bin/python $(BIN)/python -m benchmarks.peers $(GROUPS)
	$(if $(DATA),RIVALS=$(VENV)-rivals/bin/python $(BIN)/python -m benchmarks.beside $(DATA))

scaling: $(VENV)/.has-package
	$(BIN)/python -m benchmarks.scaling
	$(BIN)/fastcpd compile
	$(BIN)/python -m benchmarks.embedding
	$(BIN)/python -m benchmarks.default_speed $(if $(DATA),--data $(DATA))

# Peers that cannot share our environment: one has our import name, and one pins an older Numba.
# focus-cpt builds only beside Debian's libqhull-dev, and is skipped without it.
$(VENV)-rivals/.has-rivals: Makefile
	$(PYTHON) -m venv --clear $(@D)
	$(@D)/bin/python -m pip install --quiet fastcpd==1.3.1 claspy==0.2.8 changeforest==1.2.1 ruptures rustures==0.2.0
	-$(@D)/bin/python -m pip install --quiet focus-cpt==0.1.11
	touch $@

scoreboard: $(VENV)/.has-peers
	$(BIN)/python -m benchmarks.scoreboard $(DATA) $(SCOREBOARD)

trials: $(VENV)/.has-package
	$(BIN)/python -m benchmarks.trials $(TRIALS)

accuracy: $(VENV)/.has-peers
	$(BIN)/python -m benchmarks.accuracy
	$(BIN)/python -m benchmarks.streams
	$(BIN)/python -m benchmarks.fleets
	$(BIN)/python -m benchmarks.studies
	$(BIN)/python -m benchmarks.learning $(if $(DATA),--data $(DATA))
	$(BIN)/python -m benchmarks.plain_sight
	$(BIN)/python -m benchmarks.spectra
	$(BIN)/python -m benchmarks.questions $(if $(DATA),--data $(DATA))
	$(BIN)/python -m benchmarks.real_series $(if $(DATA),--data $(DATA))
	$(BIN)/python -m benchmarks.channels_and_shapes $(if $(DATA),--data $(DATA))

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-package: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.has-dev $(VENV)/.has-docs $(VENV)/.has-peers: $(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@

# Left to the tests, each worker would wait while the other compiles.
$(VENV)/.has-kernels: $(VENV)/.has-dev $(shell find kernels -name '*.py')
	$(BIN)/fastcpd compile
	touch $@

$(VENV)/.has-machine: $(VENV)/.has-dev
	$(BIN)/asv machine --yes
	touch $@
