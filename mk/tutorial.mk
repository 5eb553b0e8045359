# docs/tutorial.md, which uses both the Python package and snapshot_map.

WITH_TUTORIAL = BUILD="$(abspath $(BUILD))" MPLBACKEND=Agg $(WITH_PACKAGE) $(PACKAGE_PYTHON)

.PHONY: test-tutorial tutorial-figures
test-all: test-tutorial

# test-python-package runs these too, but skips the settings file unless snapshot_map happens to be built.
test-tutorial: python-package snapshot_map
	$(WITH_TUTORIAL) -m pytest -q frontends/python/tests/test_tutorial.py

tutorial-figures: python-package snapshot_map
	$(WITH_TUTORIAL) frontends/python/figure/tutorial_pictures.py
