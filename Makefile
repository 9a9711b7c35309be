PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
NATIVE := python/polars_viking/_native.abi3.so
# One profile and one set of features per target, so that Polars is built as seldom as possible.
CARGO_FLAGS := --release --features arrow,polars

.PHONY: build demo test test-spark lint packages bench accuracy paper

build: $(NATIVE)

demo: $(NATIVE)
	$(BIN)/python examples/demo.py

test: $(NATIVE) $(VENV)/dev
	cargo test $(CARGO_FLAGS)
	$(BIN)/pytest -q

# `make test` runs these too, once PySpark is installed. They need Java 17 or later.
test-spark: $(NATIVE) $(VENV)/spark
	$(BIN)/pytest -q tests/python/test_spark.py

lint: $(VENV)/dev
	cargo fmt --check
	cargo clippy -- -D warnings
	PYO3_PYTHON=$(abspath $(BIN)/python) cargo clippy --all-targets --all-features -- -D warnings
	$(BIN)/ruff format --check
	$(BIN)/ruff check
	$(BIN)/mypy

packages: $(VENV)/demo
	$(BIN)/python tests/packages/check.py

bench: $(NATIVE) $(VENV)/dev
	$(BIN)/python benches/speed.py
	$(BIN)/python benches/production.py

accuracy: $(NATIVE) $(VENV)/dev
	$(BIN)/python benches/accuracy.py

paper: $(NATIVE) $(VENV)/dev
	$(BIN)/python benches/paper.py docs/images

$(NATIVE): Cargo.toml Cargo.lock $(shell find src -name '*.rs') | $(VENV)/demo
	VIRTUAL_ENV=$(abspath $(VENV)) $(BIN)/maturin develop --release --group demo
	touch $@

# Each stamp stands for the dependency group of its name.
$(VENV)/demo $(VENV)/dev $(VENV)/spark: pyproject.toml | $(VENV)/pip
	$(BIN)/pip install --quiet --no-compile --group $(@F)
	touch $@

$(VENV)/pip:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet 'pip>=25.1'
	touch $@
