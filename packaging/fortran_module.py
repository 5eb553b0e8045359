"""Translate include/sphgrid.h into the Fortran module include/sphgrid.f90. `make header` runs this.

Usage: python fortran_module.py sphgrid.h > sphgrid.f90
"""

import re
import sys
import textwrap
from dataclasses import dataclass
from pathlib import Path

# Fortran has no unsigned integers, so those cross as signed ones of the same width.
SCALARS = {
    "double": "real(c_double)",
    "float": "real(c_float)",
    "size_t": "integer(c_size_t)",
    "ptrdiff_t": "integer(c_ptrdiff_t)",
    "sphgrid_status": "integer(c_int32_t)",
} | {f"{sign}int{bits}_t": f"integer(c_int{bits}_t)" for sign in ("", "u") for bits in (8, 16, 32, 64)}

# What a C pointer does not say, by the argument's name.
OPTIONAL = {"report", "minimum", "best"}
ONE_DOUBLE = {"error"}
KEPT_ADDRESSES = {"data"}

OPENING = """\
! sphgrid for Fortran 2018. Generated from sphgrid.h by `make header`; do not edit. MIT licence.
!
! Compile this file with your own sources, and link libsphgrid. sphgrid.h documents every name. In Fortran:
! - Members start at zero, their default. Set each `size` with c_sizeof, as in view%size = c_sizeof(view).
! - A grid is grid(nx, ny, nz, fields), and the columns of view%rotation are the view's axes.
! - Indices that the library gives or takes count from 0.
! - Whatever the library uses after a call returns must be contiguous and have the target attribute.
module sphgrid
    use, intrinsic :: iso_c_binding
    implicit none
    private :: text_at
"""

CLOSING = """\
contains

    ! sphgrid_status_message as a Fortran string.
    function sphgrid_status_text(status) result(text)
        integer(c_int32_t), intent(in) :: status
        character(len=:), allocatable :: text
        text = text_at(sphgrid_status_message(status))
    end function sphgrid_status_text

    ! sphgrid_backend_name as a Fortran string.
    function sphgrid_backend_text(backend) result(text)
        integer(c_int32_t), intent(in) :: backend
        character(len=:), allocatable :: text
        text = text_at(sphgrid_backend_name(backend))
    end function sphgrid_backend_text

    function text_at(address) result(text)
        type(c_ptr), intent(in) :: address
        character(len=:), allocatable :: text
        character(kind=c_char), pointer :: letters(:)
        call c_f_pointer(address, letters, [huge(0)])
        text = ""
        do while (letters(len(text) + 1) /= c_null_char)
            text = text // letters(len(text) + 1)
        end do
    end function text_at

end module sphgrid
"""


@dataclass
class Declaration:
    """A C member, argument or result. The base of a function pointer is "function"."""

    name: str
    base: str
    stars: int = 0
    constant: bool = False
    extents: tuple[str, ...] = ()


def parse(text: str, callbacks: set[str]) -> Declaration:
    if function := re.search(r"\(\*(\w+)\)", text):
        return Declaration(function[1], "function")
    words = [word for word in re.findall(r"\w+", text.split("[")[0]) if word not in ("const", "struct")]
    base, name = words
    extents = tuple(re.findall(r"\[(\w+)\]", text))
    return Declaration(name, "function" if base in callbacks else base, text.count("*"), "const " in text, extents)


def value_type(item: Declaration) -> tuple[str, str]:
    """The Fortran type of something held by value, and its zero."""
    if item.base == "function":
        return "type(c_funptr)", "c_null_funptr"
    if item.stars:
        return "type(c_ptr)", "c_null_ptr"
    if item.base in SCALARS:
        return SCALARS[item.base], "0"
    return f"type({item.base})", f"{item.base}()"


def member(item: Declaration) -> str:
    kind, zero = value_type(item)
    shape = f"({', '.join(reversed(item.extents))})" if item.extents else ""
    return f"{kind} :: {item.name}{shape} = {zero}"


def argument(item: Declaration, structs: set[str]) -> str:
    if item.stars == 2:
        return f"type(c_ptr), intent(out) :: {item.name}"
    by_reference = item.stars == 1 and (item.base in SCALARS or item.base in structs)
    if not by_reference or item.name in KEPT_ADDRESSES:
        return f"{value_type(item)[0]}, value :: {item.name}"
    kind = value_type(Declaration(item.name, item.base))[0]
    intent = "in" if item.constant else "inout"
    optional = ", optional" if item.name in OPTIONAL else ""
    shape = "(*)" if item.base == "double" and item.name not in ONE_DOUBLE else ""
    # The library may keep the address of an array, as a scatter does with its grid.
    target = ", target" if shape and not item.constant else ""
    return f"{kind}, intent({intent}){optional}{target} :: {item.name}{shape}"


def constants(code: str) -> list[str]:
    lines = []
    for name, value in re.findall(r"^(?:#define| +) ?(SPHGRID_\w+) (?:= )?([-\d.e]+),?$", code, re.MULTILINE):
        if value.lstrip("-").isdigit():
            lines.append(f"    integer(c_int32_t), parameter :: {name} = {value}")
        else:
            lines.append(f"    real(c_double), parameter :: {name} = {value}_c_double")
    return lines


def interface(result: Declaration, arguments: list[Declaration], structs: set[str]) -> list[str]:
    procedure = "subroutine" if result.base == "void" and not result.stars else "function"
    opening = f"{procedure} {result.name}({', '.join(item.name for item in arguments)}) bind(c)"
    lines = [" &\n".join(textwrap.wrap(opening, 116, initial_indent=8 * " ", subsequent_indent=16 * " "))]
    body = ["import", *(argument(item, structs) for item in arguments)]
    if procedure == "function":
        body.append(f"{value_type(result)[0]} :: {result.name}")
    return [*lines, *(12 * " " + line for line in body), f"        end {procedure} {result.name}"]


def translate(header: str) -> str:
    code = re.sub(r"/\*.*?\*/| *//[^\n]*", "", header, flags=re.DOTALL)
    callbacks = set(re.findall(r"typedef \w+ \(\*(\w+)\)", code))
    structs = dict(re.findall(r"typedef struct (\w+) \{(.*?)\}", code, re.DOTALL))

    lines = [OPENING, *constants(code), ""]
    for name, body in structs.items():
        members = [8 * " " + member(parse(text, callbacks)) for text in body.split(";")[:-1]]
        lines += [f"    type, bind(c) :: {name}", *members, f"    end type {name}", ""]

    lines.append("    interface")
    for result, listed in re.findall(r"^(\w[\w *]*\bsphgrid_\w+)\(([^;]*)\);", code, re.MULTILINE):
        # Split at the commas outside a callback's own argument list.
        texts = [] if listed == "void" else re.split(r",(?![^(]*\))", listed)
        lines += interface(parse(result, callbacks), [parse(text, callbacks) for text in texts], set(structs))
    return "\n".join([*lines, "    end interface", "", CLOSING])


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    sys.stdout.write(translate(Path(sys.argv[1]).read_text()))
