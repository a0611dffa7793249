PYTHON ?= python3
BIN := .venv/bin
export PATH := $(CURDIR)/$(BIN):$(CURDIR)/.tools/usr/bin:$(PATH)

.PHONY: run test lint servers kafka stack bench generated

run: .venv/installed
	$(BIN)/aureole run --demo

test: lint servers
	$(BIN)/pytest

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
	env -u AUREOLE_SETTINGS -u AUREOLE_DATABASE -u AUREOLE_BROKERS $(BIN)/aureole settings > docs/settings.toml
	for record in message result fault; do $(BIN)/aureole schema $$record > docs/schema/$$record.json || exit; done

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@ .venv/installed
