# Each target sets up what it needs in .venv. `install` compiles the package, and `run` does not wait
# for that. PYTHONPATH=services runs the sources instead, interpreted.

PYTHON ?= python3
VENV   := .venv
BIN    := $(VENV)/bin
PIP    := $(BIN)/python -m pip install --quiet --disable-pip-version-check

QUICK   := domain protocols matching filings risk halt_monitor gateway sdk tools/scenarios
SEEDED  := system/recovery/test_positions.py risk/test_limits_hold.py system/sdk/test_clients.py \
           gateway/fix/market_data/test_books.py simulator/test_builds.py
PROTOS  := $(wildcard proto/openbell/wire/v1/*.proto)
PROTOC   = $(BIN)/python -m grpc_tools.protoc -I proto --plugin=$(BIN)/protoc-gen-mypy \
           --python_out=$(1) --mypy_out=quiet:$(1) $(PROTOS)

# A Python of .venv sets this to keep its children on its own build, which may be old by now.
unexport OPENBELL_BUILD

.PHONY: run install load test quick long oracle faults simulate lint docs proto monitoring bench fuzz image cluster pin clean

run: $(VENV)/editable.done  ## Start the demo market, compiled if that build is current. Pass flags with ARGS="--ports random".
	@$(BIN)/python -m build_tools.install
	@exec $(BIN)/openbell up --demo $(ARGS)

install: $(VENV)/compiler.done  ## Build and install the compiled package.
	@$(BIN)/python -m build_tools.install --compile

load: install  ## Measure the compiled build under load. Pass flags with ARGS="--rate 20000".
	@exec $(BIN)/openbell load $(ARGS)

test: install $(VENV)/dev.done $(if $(shell command -v npm),$(VENV)/grafana-schema.done)  ## The tests on the compiled build, then the quick ones interpreted.
	$(BIN)/pytest -n 3 --dist loadfile --no-loadscope-reorder -m "not long"
	@$(MAKE) --no-print-directory quick

quick: $(VENV)/dev.done  ## The tests of the rules and codecs, on the sources.
	PYTHONPATH=services $(BIN)/pytest -n 2 $(addprefix tests/,$(QUICK))

long: install $(VENV)/dev.done  ## The slow tests that `test` leaves out, then the random ones on more seeds.
	$(BIN)/pytest -n 3 --dist loadfile -m long
	OPENBELL_POSITION_SEEDS=4 OPENBELL_LIMIT_SEEDS=100 OPENBELL_CLIENT_SEEDS=5 OPENBELL_BUILD_SEEDS=100 \
	OPENBELL_FIX_MARKET_DATA_SEEDS=50 $(BIN)/pytest -n 2 --dist worksteal $(addprefix tests/,$(SEEDED))

oracle: install $(VENV)/dev.done  ## Compare with the naive book on a million commands of each era.
	OPENBELL_ORACLE_COMMANDS=1000000 OPENBELL_ORACLE_OLD_COMMANDS=1000000 \
		$(BIN)/pytest --timeout 0 tests/oracle/test_agreement.py

faults: install $(VENV)/dev.done  ## Plant faults in the rules, and see that the tests catch each. ARGS="pegs" picks some.
	$(BIN)/python -m tests.faults $(ARGS)

simulate: install $(VENV)/dev.done  ## Crash a simulated exchange, 10,000 seeds. ARGS="--seed N" repeats one.
	$(BIN)/python -m tests.simulator $(ARGS)

lint: $(VENV)/dev.done  ## Style, types, layers, protos and the docs.
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy services/openbell build_tools examples
	PYTHONPATH=services $(BIN)/lint-imports
	$(BIN)/buf lint proto
	@rm -rf build/proto && mkdir -p build/proto && $(call PROTOC,build/proto)
	@diff -r -x __init__.py -x __pycache__ build/proto/openbell/wire/v1 services/openbell/wire/v1 \
		|| { echo "The generated code is out of date: run make proto."; exit 1; }
	@$(MAKE) --no-print-directory docs

docs: $(VENV)/docs.done  ## Build the manual in build/site. A broken link or anchor fails it.
	$(BIN)/mkdocs build --strict

proto: $(VENV)/dev.done  ## Generate the Python for proto/.
	$(call PROTOC,services)
	PYTHONPATH=services $(BIN)/python -m build_tools.tables

monitoring: $(VENV)/dev.done  ## Generate the dashboards and alerts from deploy/monitoring/.
	PYTHONPATH=services $(BIN)/python -m deploy.monitoring

bench: install $(VENV)/dev.done $(VENV)/bench.done  ## Every figure in docs/explanation/performance.md. ARGS="core" runs one part.
	$(BIN)/python -m tests.bench $(ARGS)

fuzz: $(VENV)/fuzz.done  ## Fuzz each parser for 15 seconds, or as ARGS="SECONDS HARNESS" says.
	PYTHONPATH=services $(BIN)/python -m tests.fuzz $(ARGS)

image: install $(VENV)/dev.done  ## Build the image, and run a short Compose test. Needs Docker.
	$(BIN)/pytest tests/cluster/test_image.py tests/cluster/test_compose.py -m "not long" $(ARGS)

cluster: install $(VENV)/dev.done  ## The image, Compose and Kubernetes, for real. Needs Docker; takes any KUBECONFIG.
	$(BIN)/pytest -v tests/cluster $(ARGS)

pin: $(VENV)/pyvenv.cfg  ## Pin the dependencies again.
	$(PIP) uv
	$(COMPILE) pyproject.toml -o requirements/base.txt
	$(COMPILE) -c requirements/base.txt requirements/dev.in -o requirements/dev.txt
	$(COMPILE) -c requirements/base.txt requirements/bench.in -o requirements/bench.txt
	$(COMPILE) -c requirements/base.txt requirements/fuzz.in -o requirements/fuzz.txt
	$(COMPILE) -c requirements/base.txt -c requirements/dev.txt requirements/docs.in -o requirements/docs.txt
COMPILE = $(BIN)/uv pip compile --quiet --universal --no-header --no-annotate --python-version 3.11

clean:
	rm -rf $(VENV) build services/*.egg-info

$(VENV)/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Openbell needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

# The file pins everything, so pip need not resolve. pip would make the bytecode on one core.
$(VENV)/base.done: requirements/base.txt | $(VENV)/pyvenv.cfg
	$(PIP) --no-deps --no-compile -r $<
	@$(BIN)/python -m compileall -qq -j 0 $(VENV)/lib; touch $@

# For the `openbell` command and the package's metadata. build_tools/install.py puts the code ahead of it.
$(VENV)/editable.done: pyproject.toml $(VENV)/base.done
	$(PIP) --no-deps --no-build-isolation --editable . && touch $@

$(VENV)/compiler.done: $(VENV)/editable.done
	$(PIP) $$($(BIN)/python -c '$(BUILD_REQUIRES)') && touch $@
BUILD_REQUIRES = import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["build-system"]["requires"])

# After compiler.done, so that `make -j` never has two pips installing mypy.
$(VENV)/dev.done $(VENV)/bench.done $(VENV)/fuzz.done: $(VENV)/%.done: requirements/%.txt $(VENV)/base.done | $(VENV)/compiler.done
	$(PIP) -r $< && touch $@

$(VENV)/docs.done: requirements/docs.txt | $(VENV)/pyvenv.cfg
	$(PIP) -r $< && touch $@

# Grafana publishes its schema as TypeScript types. Without them one test skips, and the next run
# tries again. They are moved into place whole, since that test takes the folder as proof.
$(VENV)/grafana-schema.done: | $(VENV)/pyvenv.cfg
	@rm -rf $(VENV)/grafana-schema $(VENV)/grafana-schema.part
	@if npm install --silent --ignore-scripts --no-package-lock --no-audit --no-update-notifier \
		--fetch-retries 0 --fetch-timeout 10000 --prefix $(VENV)/grafana-schema.part \
		@grafana/schema@13.2.3 typescript@5.9.3; \
	then mv $(VENV)/grafana-schema.part $(VENV)/grafana-schema && touch $@; \
	else rm -rf $(VENV)/grafana-schema.part; \
		echo "npm could not install @grafana/schema, so the test that needs it will skip."; fi
