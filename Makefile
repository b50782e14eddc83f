PYTHON ?= python3
BIN := .venv/bin
# uv is quick; pip serves where only pip is set up to reach an index.
INSTALL = $(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode -c constraints.txt -e '$(1)' \
	|| $(BIN)/pip install --quiet -c constraints.txt -e '$(1)'

.PHONY: install run test test-quick lint bench bench-fronts bench-pipeline pin

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -I pipeline/supported.py
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv
	$(call INSTALL,.[dev])
	touch $@

.venv/peers: .venv/installed
	$(call INSTALL,.[bench])
	touch $@

run: install
	$(BIN)/mosa run study=quickstart executor=ray

test: install
	$(BIN)/pytest -n 2 --dist loadfile

test-quick: install
	$(BIN)/pytest -n 2 --dist loadfile -m "not slow"

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/peers
	$(BIN)/python -m benchmarks.kernel
	$(BIN)/python -m benchmarks.elite_set
	$(BIN)/python -m benchmarks.exact_law
	$(BIN)/python -m benchmarks.user_function
	$(BIN)/python -m benchmarks.latency

bench-fronts: .venv/peers
	$(BIN)/python -m benchmarks.fronts

bench-pipeline: install
	$(BIN)/python -m benchmarks.scale
	$(BIN)/python -m benchmarks.report_size

# Names and versions alone: a lock file would record download addresses.
pin: install
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --all-extras \
		--no-header --no-annotate pyproject.toml -o constraints.txt
