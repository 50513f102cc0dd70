"""How functions join the kernel.

Numba optimises every function and makes machine code for it, with all that it calls, and then
again inside each caller. A step nests a dozen calls deep and only the kernel is ever run, so
the functions marked here skip both and are optimised once, in the kernel.
"""

from collections.abc import Callable
from typing import Any, ClassVar, TypeVar, cast

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import register_jitable

from node.engines.compiled.mixing import refuse_mixing

Function = TypeVar("Function", bound=Callable[..., Any])


class _Unbuilt(JITCodeLibrary):  # type: ignore[misc]
    attribute = ""

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if function.blocks and f"{len(self.name)}{self.name}" in function.name:
                function.attributes.add(self.attribute)
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class _Inlined(Compiler):  # type: ignore[misc]
    attribute: ClassVar[str] = "alwaysinline"

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Unbuilt(self.state.targetctx.codegen(), function.__name__)
        self.state.library.attribute = self.attribute
        self.state.flags.no_compile = True
        result = super().compile_extra(function)
        name, is_translated, _ = function.__name__.rpartition("__")
        if is_translated:
            refuse_mixing(name, self.state)
        # Numba files a function under its entry point, which may be any unique built-in.
        result = result._replace(entry_point=object().__sizeof__)
        result.target_context.insert_user_function(
            result.entry_point, result.fndesc, [result.library]
        )
        return result


class _Called(_Inlined):
    attribute = "noinline"


def _joined(function: Function, pipeline: type, rewrites: bool = False) -> Function:
    options = {"_nrt": False, "no_cfunc_wrapper": True, "no_rewrites": not rewrites}
    return cast(Function, register_jitable(pipeline_class=pipeline, **options)(function))


def inlined(function: Function) -> Function:
    """Compiled into its callers. Whatever takes the frame must be, or the frame stays in memory."""
    return _joined(function, _Inlined)


def inlined_with_constants(function: Function) -> Function:
    """The same, after Numba's search for constant exceptions and indices, which takes time."""
    return _joined(function, _Inlined, rewrites=True)


def called(function: Function) -> Function:
    """Compiled once, as a function of its own."""
    return _joined(function, _Called)
