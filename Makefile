PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
RIVALS := .venv-rivals
WITH_RIVALS := PYTHONPATH=python:benches $(RIVALS)/bin/python
FEV := .venv-fev
NATIVE := python/polars_viking/_native.abi3.so
# One profile and one set of features per target, so that Polars is built as seldom as possible.
CARGO_FLAGS := --release --features arrow,polars
INSTALL_GROUP = $(@D)/bin/pip install --quiet --no-compile --group $(@F) && touch $@

.PHONY: build demo test test-spark test-fev lint docs examples packages bench accuracy accuracy-quick speed-rivals fev paper

build: $(NATIVE)

demo: $(NATIVE)
	$(BIN)/python examples/demo.py

test: $(NATIVE) $(VENV)/dev
	cargo test $(CARGO_FLAGS)
# Unoptimised, as a dependent crate builds this one by default.
	cargo test --lib stack
	$(BIN)/pytest -q --numprocesses auto --maxprocesses 4 --dist loadfile

# `make test` runs these too, once PySpark is installed. They need Java 17 or later.
test-spark: $(NATIVE) $(VENV)/spark
	$(BIN)/pytest -q tests/python/test_spark.py

test-fev: $(NATIVE) $(FEV)/fev
	PYTHONPATH=python $(FEV)/bin/pytest -q tests/python/test_fev_bench.py

lint: $(VENV)/dev
	cargo fmt --check
	cargo clippy -- -D warnings
	PYO3_PYTHON=$(abspath $(BIN)/python) cargo clippy --all-targets --all-features -- -D warnings
	$(BIN)/ruff format --check
	$(BIN)/ruff check
	$(BIN)/mypy

# Writes site/, and fails on a broken link or anchor. It reads the source, so it builds no Rust.
docs: $(VENV)/docs
	PATH=$(abspath $(BIN)):$$PATH $(BIN)/python docs/site/build.py

# For when a model's results have changed.
examples: $(NATIVE) $(VENV)/dev
	$(BIN)/python docs/site/rerun.py

packages: $(VENV)/demo
	$(BIN)/python tests/packages/check.py

bench: $(NATIVE) $(VENV)/dev
	$(BIN)/python benches/speed.py
	$(BIN)/python benches/draws.py
	$(BIN)/python benches/terms.py
	$(BIN)/python benches/production.py
	$(BIN)/python benches/retail.py
	$(BIN)/python benches/state_size.py
	$(BIN)/python benches/aggregate.py

# The rivals' results are kept in .cache/rivals, so a second run measures only our model.
accuracy: $(NATIVE) $(VENV)/dev $(RIVALS)/rivals
	$(BIN)/python benches/accuracy.py
	$(WITH_RIVALS) -m raw_tables.accuracy --chart docs/images/accuracy.png

accuracy-quick: $(NATIVE) $(RIVALS)/rivals
	$(WITH_RIVALS) -m raw_tables.accuracy --quick

speed-rivals: $(NATIVE) $(RIVALS)/rivals
	$(WITH_RIVALS) -m raw_tables.speed

# Writes fev-results.csv. For local data: make fev ARGS="--tasks tasks.yaml --data FOLDER"
fev: $(NATIVE) $(FEV)/fev
	PYTHONPATH=python:benches $(FEV)/bin/python -m fev_bench.run $(ARGS)

paper: $(NATIVE) $(VENV)/dev
	$(BIN)/python benches/paper.py docs/images

$(NATIVE): Cargo.toml Cargo.lock build.rs $(shell find src -name '*.rs') | $(VENV)/demo
	VIRTUAL_ENV=$(abspath $(VENV)) $(BIN)/maturin develop --release --group demo
	touch $@

# Each stamp stands for the dependency group of its name.
$(VENV)/demo $(VENV)/dev $(VENV)/spark $(VENV)/docs: pyproject.toml | $(VENV)/pip
	$(INSTALL_GROUP)

$(RIVALS)/rivals: pyproject.toml | $(RIVALS)/pip
	$(INSTALL_GROUP)

$(FEV)/fev: pyproject.toml | $(FEV)/pip
	$(INSTALL_GROUP)

$(VENV)/pip $(RIVALS)/pip $(FEV)/pip:
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet 'pip>=25.1'
	touch $@
