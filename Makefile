PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv/lowest
# uv is quick; pip serves where only pip is set up to reach an index.
# The arguments are the environment, what to install in it, and options for uv alone.
INSTALL = $(BIN)/uv pip install --quiet --python $(1)/bin/python $(2) $(3) \
	|| $(1)/bin/pip install --quiet $(2)
# The tests start hundreds of processes. None should compile our bytecode, or keep a BLAS thread spinning.
PYTEST = $(BIN)/python -m compileall -q mosa_core pipeline \
	&& OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile
# These spend most of their time on starting Ray, MLflow, PostgreSQL and Chromium.
SERVERS := $(addprefix tests/pipeline/,compute/test_cluster.py compute/test_local_ray.py tracking \
	report/test_page.py report/test_page_tables.py report/test_chooser.py)

.PHONY: install run test test-quick test-servers test-lowest lint bench bench-fronts bench-pipeline bench-tuning pin

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -I pipeline/supported.py
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv
	$(call INSTALL,.venv,-c constraints.txt -e '.[dev]',--compile-bytecode)
	touch $@

.venv/peers: .venv/installed
	$(call INSTALL,.venv,-c constraints.txt -e '.[bench]',--compile-bytecode)
	touch $@

$(LOWEST)/installed: .venv/installed .ci/lowest.py
	$(BIN)/python -m venv --clear $(LOWEST)
	$(BIN)/python .ci/lowest.py >$(LOWEST)/pins.txt
	$(call INSTALL,$(LOWEST),-r $(LOWEST)/pins.txt -e . 'ray[default]' pytest hypothesis)
	touch $@

run: install
	$(BIN)/mosa run study=quickstart executor=ray

test: install
	$(PYTEST) $(addprefix --ignore ,$(SERVERS))

test-servers: install
	$(PYTEST) $(SERVERS)

test-quick: install
	$(PYTEST) -m "not slow"

# Two releases of numba would keep replacing each other's files in one cache.
# Python keeps bytecode for the modules that it imports, which is quicker than compiling them all.
test-lowest: $(LOWEST)/installed
	NUMBA_CACHE_DIR='$(CURDIR)/$(LOWEST)/numba' PYTHONDONTWRITEBYTECODE= \
		$(LOWEST)/bin/pytest tests/project/lowest_versions.py \
		tests/pipeline/tracking/test_artifacts.py tests/pipeline/tracking/test_database.py

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/peers
	$(BIN)/python -m benchmarks.kernel
	$(BIN)/python -m benchmarks.run_times
	$(BIN)/python -m benchmarks.elite_set
	$(BIN)/python -m benchmarks.many_objectives
	$(BIN)/python -m benchmarks.exact_law
	$(BIN)/python -m benchmarks.user_function
	$(BIN)/python -m benchmarks.latency

bench-fronts: .venv/peers
	$(BIN)/python -m benchmarks.fronts
	$(BIN)/python -m benchmarks.equal_evaluations
	$(BIN)/python -m benchmarks.cuts

bench-pipeline: install
	$(BIN)/python -m benchmarks.release
	$(BIN)/python -m benchmarks.scale
	$(BIN)/python -m benchmarks.report_size
	$(BIN)/python -m benchmarks.export

bench-tuning: install
	$(BIN)/python -m benchmarks.tuning

# Names and versions alone: a lock file would record download addresses.
pin: install
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --all-extras \
		--no-header --no-annotate pyproject.toml -o constraints.txt
