# The side-by-side benchmark. It rewrites its table and figure in docs/performance.md, so run it on an idle machine.

PEERS_PYTHON ?= $(BUILD)/venv/benches/peers/bin/python

.PHONY: bench-peers
bench-peers: all $(filter $(BUILD)/%,$(PEERS_PYTHON))
	SPHGRID_BUILD="$(abspath $(BUILD))" PYTHONPATH=examples/python:examples/plots$${PYTHONPATH:+:$$PYTHONPATH} \
		NUMBA_NUM_THREADS=1 OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(PEERS_PYTHON) benches/peers/compare.py
