# Each target makes the virtual environment that it needs. See docs/development/README.md.

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile

KERNEL := src/ehmmzip/kernel
KERNEL_FILES := $(sort $(shell find $(KERNEL) -name '*.[ch]'))
C_FILES := $(KERNEL_FILES) $(wildcard tools/*/*.[ch] tools/*/*/*.[ch] tests/*/*.c)
PYTHON_FILES := $(shell find src/ehmmzip tests/kernel tests/experts -name '*.py')
CORES = $(shell getconf _NPROCESSORS_ONLN)
PYTHON_HEADERS = $(shell $(BIN)/python -c 'import sysconfig; print(sysconfig.get_path("include"))')

# Empty files that record when the package was installed, alone or with the development tools.
PACKAGE := $(VENV)/package-installed
TOOLS := $(VENV)/tools-installed

# Nothing is compiled to bytecode when it is installed, so Python must be free to cache it.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint bench golden frozen portability install-check wheels wheel-check clean

demo: $(PACKAGE)
	@mkdir -p build/demo
	$(BIN)/ehmmzip compress -v -f sample_data/orders.csv -o build/demo/orders.csv.ehz
	$(BIN)/ehmmzip decompress -v -f build/demo/orders.csv.ehz -o build/demo/orders.csv
	cmp sample_data/orders.csv build/demo/orders.csv
	@echo 'The table is synthetic: sample_data/generate.py made it up.'
	$(BIN)/ehmmzip report sample_data/orders.csv

include tests/checked_kernel.mk

test: $(TOOLS) checked-kernel
	$(BIN)/python -m pytest -p tests.checked_kernel --quiet --numprocesses auto --dist worksteal $(ARGS)

lint: $(TOOLS) checked-kernel
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy --strict src
	$(BIN)/stubtest --concise ehmmzip.kernel._native
	$(BIN)/lint-imports --no-cache
	@echo 'C: at most 100 columns, and no warning from $(CC)'
	@! grep -n '.\{101\}' $(C_FILES)
	@! cat $(CHECKED_OBJECTS:.o=.warnings) | grep .
	@printf '%s\n' $(filter-out $(KERNEL_FILES) %.h,$(C_FILES)) \
	    | xargs -n 1 -P $(CORES) $(CC) $(STRICT) -Itools/portability/classes -Werror -S -o /dev/null

bench: $(PACKAGE)
	$(BIN)/python tools/benchmarks/$(if $(CORPUS),compare.py $(CORPUS),records.py) $(ARGS)

golden: $(PACKAGE)
	PYTHONPATH=tests $(BIN)/python tests/golden/generate.py

frozen: $(TOOLS)
	$(BIN)/python tools/frozen/check.py

portability: $(PACKAGE)
	PYTHONPATH=tests $(BIN)/python tools/portability/compare.py $(ARGS)

install-check: $(PACKAGE)
	$(BIN)/python tools/release/install_check.py $(ARGS)

wheels: | $(BIN)/python
	$(INSTALL) build click 'setuptools>=77' wheel ziglang==0.17.1
	$(BIN)/python tools/release/wheels.py $(ARGS)

wheel-check: $(PACKAGE)
	$(BIN)/python tools/release/wheel_check.py $(ARGS)

include tools/fuzz/fuzz.mk

clean:
	rm -rf $(VENV) build dist src/*.egg-info $(KERNEL)/*.so

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# Editable installs, which compile the kernel beside its sources.
$(PACKAGE): pyproject.toml setup.py $(KERNEL_FILES) | $(BIN)/python
	$(INSTALL) --editable .
	@touch $@

$(TOOLS): pyproject.toml setup.py $(KERNEL_FILES) | $(BIN)/python
	$(INSTALL) --editable '.[dask,dev]'
	@touch $@ $(PACKAGE)
