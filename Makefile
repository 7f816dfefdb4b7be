# Each target sets up all that it needs, in .venv.

PYTHON ?= python3
BIN := .venv/bin
SOURCES := .cargo/config.toml pyproject.toml Cargo.toml Cargo.lock $(shell find rust/core rust/bindings -name '*.rs' -o -name Cargo.toml)

PYTEST := PATH="$$PATH:$(CURDIR)/$(BIN)" $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile

.PHONY: demo test quick lint packages bench bytecode

demo: .venv/installed
	$(BIN)/adnars run --demo

# The Rust tests run for seconds, so optimising the core fully would only lengthen their build.
test: .venv/test-tools bytecode
	cargo test --release --locked --config 'profile.release.package.adnars-core.opt-level=1'
	PATH="$$PATH:$(CURDIR)/$(BIN)" scripts/fetch_bwa $(BIN)
	$(PYTEST)

quick: .venv/test-tools bytecode
	$(PYTEST) -m 'not slow'

lint: .venv/test-tools
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest adnars._core --allowlist scripts/stubtest_allowlist.txt
	$(BIN)/lint-imports --no-cache
	cargo fmt --all --check
	cargo fmt --manifest-path rust/fuzz/Cargo.toml --check
	PYO3_PYTHON=$(CURDIR)/$(BIN)/python cargo clippy --workspace --all-targets --locked -- -D warnings
	cargo clippy --manifest-path rust/fuzz/Cargo.toml --all-targets --locked -- -D warnings

packages: .venv/installed
	scripts/check_packages

bench: .venv/installed bytecode
	$(BIN)/python benches/all.py

# As pip does for a wheel. Under PYTHONDONTWRITEBYTECODE, each command would compile the package.
bytecode: | $(BIN)/python
	$(BIN)/python -m compileall -q python

$(BIN)/python:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --upgrade pip 'maturin>=1.9,<2'

.venv/installed: $(SOURCES) | $(BIN)/python
	PATH="$(CURDIR)/$(BIN):$$PATH" python -m pip install --quiet --no-build-isolation --editable .
	touch $@

.venv/test-tools: .venv/installed
	PATH="$(CURDIR)/$(BIN):$$PATH" python -m pip install --quiet --no-build-isolation --editable '.[test,lint]'
	touch $@
