PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-quick test-sweep signatures lint docs bench test-install test-oldest

demo: .venv/.installed
	$(BIN)/sparsenet demo
	$(BIN)/sparsenet demo --nodes 200000

test: lint docs
	$(BIN)/pytest -n auto --maxprocesses 4

test-quick: .venv/.installed-dev
	$(BIN)/pytest -n auto --maxprocesses 4 -m "not slow"

# 5,000 random extreme models against a dense solution in 90 digits.
test-sweep: .venv/.installed-dev
	OMP_NUM_THREADS=1 $(BIN)/python tests/sweep.py 1 5000

# After adding a kernel or changing its arguments.
signatures: .venv/.installed-dev
	$(BIN)/python tests/rehearsals.py

# `loaders/` becomes `sparsenet.loaders` only on installation, so the checkers read an installed copy.
lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build/lib build/installed
	$(BIN)/pip install --quiet --no-deps --target build/installed .
	cd build/installed && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache -p sparsenet
	cd build/installed && ../../$(BIN)/lint-imports --config ../../pyproject.toml --no-cache

docs: lint
	PYTHONPATH=build/installed $(BIN)/mkdocs build --strict

bench: .venv/.installed-bench
	$(BIN)/python -m benchmarks $(ONLY)

# FORMS may hold wheel, sdist and git, each also as wheel+cholmod and so on.
test-install: .venv/.installed-dev
	bash .ci/try-install $(FORMS)

test-oldest: .venv/.installed
	bash .ci/try-oldest

.venv/.installed: pyproject.toml
	PYTHON="$(PYTHON)" bash .ci/set-up
	touch $@

.venv/.installed-%: .venv/.installed
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@
