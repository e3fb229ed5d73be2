PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
FOLDERS := acl catalogue cli client console formats migrations naming node wire

# Without cached bytecode, every server and command that a test starts compiles the source anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint soak bench bench-ci typing-links clean

# `make demo ARGS=--exit` ends after the last step.
demo: $(VENV)/run.stamp
	$(BIN)/talaia demo $(ARGS)

test: $(VENV)/develop.stamp build/filip/stamp
	$(BIN)/pytest -n 4 $(ARGS)

lint: $(VENV)/develop.stamp typing-links
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	cd build/typing && ../../$(BIN)/mypy --config-file ../../pyproject.toml -p talaia
	$(BIN)/lint-imports

soak: $(VENV)/develop.stamp
	$(BIN)/python -m benchmarks.soak $(ARGS)

BENCHMARKS := search subscriptions publishing fan_out transfer memory notice command satellite \
	catch_up alerts bus ngsi evacuation

# All of them run, also after one has missed its target. `make bench BENCHMARKS=search` runs one.
bench: $(VENV)/develop.stamp
	@missed=; for name in $(BENCHMARKS); do \
		echo "== $$name"; $(BIN)/python -m benchmarks.$$name || missed="$$missed $$name"; \
	done; test -z "$$missed" || { echo "Missed or failed:$$missed"; exit 1; }

# The benchmark whose result does not depend on the machine's speed.
bench-ci: $(VENV)/develop.stamp
	$(BIN)/python -m benchmarks.memory

# mypy and editors cannot follow the install's mapping of folder X to talaia.X.
typing-links:
	@mkdir -p build/typing/talaia
	@for folder in $(FOLDERS); do ln -sfn ../../../$$folder build/typing/talaia/$$folder; done

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "Talaia needs Python 3.11 or later. Name one: make PYTHON=python3.11"; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/run.stamp: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	@touch $@

$(VENV)/develop.stamp: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[test,lint]'
	@touch $@ $(VENV)/run.stamp

# The NGSI-LD client that a test drives. Its pins conflict with ours, so it lives apart.
build/filip/stamp: tests/node/ship/ngsi/filip-requirements.txt | $(VENV)/develop.stamp
	$(BIN)/python -m venv --clear --without-pip build/filip
	$(BIN)/pip --python build/filip/bin/python install --quiet --no-deps --no-compile -r $<
	@touch $@

clean:
	rm -rf $(VENV) build dist *.egg-info
