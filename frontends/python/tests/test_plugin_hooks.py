"""What happens when a tool's private hooks are not those of the tested version."""

import importlib
import inspect
from functools import partial

import datasets
import numpy as np
import pynbody
import pytest
import sphgrid
import yt
from scenes import assert_near, cloud
from sphgrid import HandedBackWarning, _plugins
from sphgrid._plugins import _hooks, _yt

ON_AXIS, OFF_AXIS = map(importlib.import_module, (_yt.ON_AXIS, _yt.OFF_AXIS))
DENSITY = ("gas", "density")


@pytest.fixture
def specks():
    """Particles that yt misses, with a mass of 20."""
    return datasets.in_yt(datasets.Gas(0.3 + 0.4 * cloud(20)[0], np.full(20, 1e-4), *np.ones((3, 20)), 1.0))


def masses(data):
    """In a projection along an axis, and in one off the axes."""
    along = data.proj(DENSITY, "z").to_frb(1.0, 8)[DENSITY]
    tilted = yt.off_axis_projection(data, [0.5] * 3, [1, 2, 3], [1.0] * 3, (8, 8), DENSITY)
    return [float(image.to("Msun/kpc**2").mean()) for image in (along, tilted)]


def untested(monkeypatch):
    monkeypatch.setattr(_plugins, "version_of", lambda _: "99.0")


@pytest.mark.parametrize("tool", ["swiftsimio", "yt", "pynbody", "sarracen"])
def test_an_untested_version_is_tried_first(tool, monkeypatch):
    untested(monkeypatch)
    sphgrid.plug_into(tool).undo()
    # As if the tool had changed what it means by h.
    deposit = _hooks.Options.deposit
    monkeypatch.setattr(_hooks.Options, "deposit", lambda self, pos, h, *a, **k: deposit(self, pos, 1.2 * h, *a, **k))
    with pytest.raises(RuntimeError, match=f"{tool} 99.0.*well-resolved.*tested with {tool} "):
        sphgrid.plug_into(tool)
    assert not _plugins.applied


def test_the_other_hooks_are_served_when_one_is_gone(specks, monkeypatch):
    monkeypatch.delattr(ON_AXIS, "pixelize_sph_kernel_slice")
    with pytest.warns(HandedBackWarning, match="slices, whose .*pixelize_sph_kernel_slice.*tested with yt 4.4"):
        plug = sphgrid.plug_into("yt")
    with plug:
        assert_near(masses(specks), [20, 20], 1e-3)


def test_a_hook_with_other_parameters_is_left_alone(monkeypatch):
    def changed(self, particles):
        pass

    renderers = pynbody.sph.renderers
    monkeypatch.setattr(renderers.Grid3dRenderer, "_call_c_renderer", changed)
    before = renderers.ImageRenderer._call_c_renderer
    with pytest.warns(HandedBackWarning, match=r"grids, whose .*takes \(self, particles\)"):
        plug = sphgrid.plug_into("pynbody")
    with plug:
        assert renderers.Grid3dRenderer._call_c_renderer is changed
        assert renderers.ImageRenderer._call_c_renderer is not before


def test_a_hook_with_another_meaning_is_left_alone(specks, monkeypatch):
    def twice(*args, **kwargs):
        original(*args, **kwargs)
        original(*args, **kwargs)

    original = twice.__wrapped__ = OFF_AXIS.off_axis_projection_SPH
    monkeypatch.setattr(OFF_AXIS, "off_axis_projection_SPH", twice)
    untested(monkeypatch)
    with pytest.warns(HandedBackWarning, match="off-axis projections, whose .*well-resolved"):
        plug = sphgrid.plug_into("yt")
    with plug:
        assert_near(masses(specks), [20, 0], 1e-3)


def with_parameter(function, name, default):
    """The same function with one more parameter, which it ignores."""

    def longer(*args, **kwargs):
        kwargs.pop(name, None)
        return function(*args, **kwargs)

    signature = inspect.signature(function)
    added = inspect.Parameter(name, inspect.Parameter.POSITIONAL_OR_KEYWORD, default=default)
    longer.__signature__ = signature.replace(parameters=[*signature.parameters.values(), added])
    return longer


def test_a_yt_that_has_pixelmeaning(specks, monkeypatch):
    """It has a projector for each meaning, and one more argument off the axes."""
    name = "pixelize_sph_kernel_projection"
    along, tilted = getattr(ON_AXIS, name), OFF_AXIS.off_axis_projection_SPH
    monkeypatch.delattr(ON_AXIS, name)
    monkeypatch.setitem(vars(ON_AXIS), f"{name}_pencilbeam", along)
    monkeypatch.setitem(vars(ON_AXIS), f"{name}_pixelave", with_parameter(along, "nsample_min", 32))
    monkeypatch.setattr(OFF_AXIS, "off_axis_projection_SPH", with_parameter(tilted, "pixelmeaning", "pixelave"))

    def masses_with(meaning):
        with monkeypatch.context() as call:
            call.setitem(vars(ON_AXIS), name, getattr(ON_AXIS, f"{name}_{meaning}"))
            call.setattr(
                OFF_AXIS, "off_axis_projection_SPH", partial(OFF_AXIS.off_axis_projection_SPH, pixelmeaning=meaning)
            )
            return masses(specks)

    with sphgrid.plug_into("yt"):
        assert_near(masses_with("pixelave"), [20, 20], 1e-3)
        with pytest.warns(HandedBackWarning, match="pencilbeam"):
            assert masses_with("pencilbeam") == [0, 0]
