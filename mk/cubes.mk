# The example of a spectral cube, and its comparison with MARTINI, which rewrites the figures and the table of
# docs/cubes.md.

test test-python: $(BUILD)/examples/cube

.PHONY: bench-cubes
bench-cubes: $(BUILD)/examples/cube $(filter $(BUILD)/%,$(PEERS_PYTHON))
	PYTHONPATH=examples/plots NUMBA_NUM_THREADS=1 OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 \
		$(PEERS_PYTHON) benches/peers/cubes.py $<
