PYTHON ?= python3
BIN := .venv/bin
export PATH := $(CURDIR)/$(BIN):$(CURDIR)/.tools/usr/bin:$(PATH)

# The tests start the command hundreds of times, and each start would compile the source again.
unexport PYTHONDONTWRITEBYTECODE
# An editable install leaves this to the first start, which may not be allowed to keep what it compiles.
COMPILE := $(BIN)/python -m compileall -q aureole dashboards processors streams
QUICK_TESTS := tests/processors tests/streams/readers tests/streams/test_admission.py
TEST_LIBRARIES := aiosmtpd compliance-checker grimp httpx hypothesis jsonschema miepython nanodisort pip playwright pytest pytest-timeout pytest-xdist

.PHONY: run test quick lowest lint servers kafka stack bench generated

run: .venv/installed
	$(BIN)/aureole run --demo

test: lint servers
	$(BIN)/pytest --numprocesses=auto

quick: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/pytest --numprocesses=auto -m "not servers and not slow" $(QUICK_TESTS)

# The oldest version of each library that pyproject.toml allows.
lowest: .venv/installed-dev
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .run/lowest
	$(BIN)/uv pip install --quiet --python .run/lowest --resolution lowest-direct --editable .
	$(BIN)/uv pip install --quiet --python .run/lowest $(TEST_LIBRARIES)
	.run/lowest/bin/pytest --numprocesses=auto -m "not servers" --ignore tests/test_install.py

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

servers:
	deploy/install-servers.sh
	deploy/kafka/kafka.sh install

kafka:
	deploy/install-servers.sh java
	deploy/kafka/kafka.sh start

stack: .venv/installed
	deploy/install-servers.sh java prometheus alertmanager
	deploy/stack.sh

bench: .venv/installed-dev servers
	$(BIN)/python -m benchmarks

generated: .venv/installed
	$(BIN)/python -m dashboards.generate
	$(BIN)/python -m tools.reference
	env -u AUREOLE_SETTINGS -u AUREOLE_DATABASE -u AUREOLE_BROKERS $(BIN)/aureole settings > docs/settings.toml
	for record in message result fault; do $(BIN)/aureole schema $$record > docs/schema/$$record.json || exit; done

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	$(COMPILE)
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	$(COMPILE)
	touch $@ .venv/installed
